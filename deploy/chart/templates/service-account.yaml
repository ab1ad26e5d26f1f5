{{- range $component := include "vss.components" . | fromJsonArray }}
{{- $syncs := ne $component "events" }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "vss.name" $ }}{{ if not $syncs }}-events{{ end }}
  namespace: {{ $.Release.Namespace }}
  labels:
    {{- include "vss.labels" $ | nindent 4 }}
  {{- with ternary $.Values.serviceAccount.annotations $.Values.serviceAccount.eventsAnnotations $syncs }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
