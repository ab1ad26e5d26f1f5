# For a SecretMirror of a dynamic credential. Vault's default policy already allows renewing it.
path "database/creds/app" {
  capabilities = ["read"]
}

# For revoking it when the mirror is deleted. With AppRole this can be left out: revoking the token does it.
path "sys/leases/revoke/database/creds/app/*" {
  capabilities = ["update"]
}
