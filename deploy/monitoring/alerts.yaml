groups:
  - name: vault-secret-sync
    rules:
      - alert: VaultSecretSyncFailing
        expr: min by (namespace, name) (vault_secret_sync_sync_status) == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.name }} is failing, so a copy may be stale. Its status gives the cause."
      # Each sweep reads Vault and is itself audited, so a working shipper is heard at least once a resyncInterval.
      - alert: VaultSecretSyncShipperSilent
        expr: time() - max by (tenant) (vault_secret_sync_last_entry_timestamp_seconds) > 900
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "No audit entry has come from {{ $labels.tenant }}, so its changes arrive only by sweeps."
      - alert: VaultSecretSyncBacklogGrowing
        expr: >-
          (max(vault_secret_sync_queue_depth) > 100 and max(deriv(vault_secret_sync_queue_depth[10m])) > 0)
          or (max(vault_secret_sync_backlog_jobs) > 100 and max(deriv(vault_secret_sync_backlog_jobs[10m])) > 0)
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Changes are arriving faster than they are delivered.
      - alert: VaultSecretSyncStalled
        expr: min by (instance, part) (vault_secret_sync_healthy) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The {{ $labels.part }} of {{ $labels.instance }} has stalled. Its /healthz gives the cause."
      - alert: VaultSecretSyncDeletesHeld
        expr: max by (namespace, name) (vault_secret_sync_held_deletes) > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "Most sources of {{ $labels.namespace }}/{{ $labels.name }} are gone. Restore them, or confirm the {{ $value }} deletes."
