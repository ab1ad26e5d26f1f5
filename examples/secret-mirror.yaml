# A certificate goes to every preview namespace, and a database login from Vault to one.
apiVersion: mirrors.kts.studio/v1alpha2
kind: SecretMirror
metadata:
  name: preview-tls
spec:
  destination:
    namespaces: [^preview-]
---
apiVersion: mirrors.kts.studio/v1alpha2
kind: SecretMirror
metadata:
  name: reports-database
spec:
  source:
    type: vault
    vault:
      addr: https://vault.example.com
      path: database/creds/reports
      auth:
        approle:
          secretRef: { name: vault-approle }
  destination:
    namespaces: [^reports$]
