apiVersion: v2
name: vault-secret-sync
description: Keeps every copy of a Vault secret current, driven by Vault's audit log
type: application
version: 0.1.0
appVersion: "0.1.0"
