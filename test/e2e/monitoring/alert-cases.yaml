rule_files:
  - ../../../deploy/monitoring/alerts.yaml
evaluation_interval: 1m
tests:
  - name: a sync that keeps failing alerts, and a brief failure does not
    interval: 1m
    input_series:
      - series: vault_secret_sync_sync_status{namespace="team",name="broken"}
        values: 1 0x10
      - series: vault_secret_sync_sync_status{namespace="team",name="blip"}
        values: 1x5 0 0 1x5
    alert_rule_test:
      - { alertname: VaultSecretSyncFailing, eval_time: 4m, exp_alerts: [] }
      - alertname: VaultSecretSyncFailing
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, namespace: team, name: broken }
            exp_annotations:
              { summary: "team/broken is failing, so a copy may be stale. Its status gives the cause." }
  - name: a Vault is silent only when no process hears it
    interval: 1m
    input_series:
      - series: vault_secret_sync_last_entry_timestamp_seconds{tenant="https://quiet",instance="a"}
        values: 0x40
      - series: vault_secret_sync_last_entry_timestamp_seconds{tenant="https://busy",instance="a"}
        values: 0x40
      - series: vault_secret_sync_last_entry_timestamp_seconds{tenant="https://busy",instance="b"}
        values: 0+60x40
    alert_rule_test:
      - { alertname: VaultSecretSyncShipperSilent, eval_time: 20m, exp_alerts: [] }
      - alertname: VaultSecretSyncShipperSilent
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: warning, tenant: "https://quiet" }
            exp_annotations:
              { summary: "No audit entry has come from https://quiet, so its changes arrive only by sweeps." }
  - name: a backlog alerts while it grows, and not while it drains
    interval: 1m
    input_series:
      - series: vault_secret_sync_queue_depth
        values: 0x45
      - series: vault_secret_sync_backlog_jobs
        values: 0+100x20 2000-50x24
    alert_rule_test:
      - alertname: VaultSecretSyncBacklogGrowing
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: Changes are arriving faster than they are delivered. }
      - { alertname: VaultSecretSyncBacklogGrowing, eval_time: 40m, exp_alerts: [] }
  - name: a stalled watch alerts
    interval: 1m
    input_series:
      - series: vault_secret_sync_healthy{part="watch",instance="a"}
        values: 1 0x5
      - series: vault_secret_sync_healthy{part="store",instance="a"}
        values: 1x6
    alert_rule_test:
      - alertname: VaultSecretSyncStalled
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, part: watch }
            exp_annotations: { summary: The watch of a has stalled. Its /healthz gives the cause. }
  - name: held-back deletes alert until they are settled
    interval: 1m
    input_series:
      - series: vault_secret_sync_held_deletes{namespace="team",name="all"}
        values: 0 40x4 0x3
    alert_rule_test:
      - alertname: VaultSecretSyncDeletesHeld
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical, namespace: team, name: all }
            exp_annotations:
              { summary: "Most sources of team/all are gone. Restore them, or confirm the 40 deletes." }
      - { alertname: VaultSecretSyncDeletesHeld, eval_time: 7m, exp_alerts: [] }
