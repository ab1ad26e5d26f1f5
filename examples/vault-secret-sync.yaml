# Every secret below kv/billing/ goes to a second Vault, and the production database's to three clouds.
apiVersion: vaultsecretsync.lestak.sh/v1alpha1
kind: VaultSecretSync
metadata:
  name: billing-standby
spec:
  source:
    address: https://vault.example.com
    path: kv/billing/(.*)
    role: billing-sync
  filters:
    regex:
      exclude: [/scratch/]
  dest:
    - vault:
        address: https://vault-standby.example.com
        path: kv/billing/$1
        role: billing-sync
  webhooks:
    - event: failure
      url: https://hooks.example.com/vault-sync
---
apiVersion: vaultsecretsync.lestak.sh/v1alpha1
kind: VaultSecretSync
metadata:
  name: billing-database
spec:
  source:
    address: https://vault.example.com
    path: kv/billing/prod/db
    role: billing-sync
  transforms:
    include: [user, password]
    rename:
      - { from: user, to: DB_USER }
      - { from: password, to: DB_PASSWORD }
  dest:
    - aws: { name: billing/db, region: eu-west-1 }
    - gcp: { project: example-billing, name: db, keepVersions: 5 }
    - github: { owner: example, repo: billing, env: production, token: "{{GITHUB_TOKEN}}" }
    - kubernetes: { name: billing-db }
