{{- range $component := include "vss.components" . | fromJsonArray }}
{{- $takesEvents := ne $component "operator" }}
{{- $name := include "vss.name" $ }}
---
apiVersion: v1
kind: Service
metadata:
  # Shippers keep one address in either layout.
  name: {{ $name }}{{ if not $takesEvents }}-operator{{ end }}
  namespace: {{ $.Release.Namespace }}
  labels:
    {{- include "vss.labels" $ | nindent 4 }}
  {{- if and $takesEvents $.Values.service.annotations }}
  annotations:
    {{- toYaml $.Values.service.annotations | nindent 4 }}
  {{- end }}
spec:
  type: {{ ternary $.Values.service.type "ClusterIP" $takesEvents }}
  selector:
    {{- include "vss.labels" $ | nindent 4 }}
    app.kubernetes.io/component: {{ $component }}
  ports:
    - name: http
      port: 8080
      targetPort: http
    {{- if and $takesEvents (include "vss.socketPort" $) }}
    - name: audit-socket
      port: {{ include "vss.socketPort" $ }}
      targetPort: audit-socket
    {{- end }}
{{- end }}
---
# Apart, so that a load balancer for events does not expose it, and so that a pod that is not ready is still scraped.
apiVersion: v1
kind: Service
metadata:
  name: {{ include "vss.name" . }}-metrics
  namespace: {{ .Release.Namespace }}
  labels:
    {{- include "vss.labels" . | nindent 4 }}
    app.kubernetes.io/component: metrics
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    {{- include "vss.labels" . | nindent 4 }}
  ports:
    - name: metrics
      port: 9090
      targetPort: metrics
