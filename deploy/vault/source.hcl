# For a source on the KV v2 mount kv, below app/.
path "kv/data/app/*" {
  capabilities = ["read"]
}

# Only a regex source path needs to list.
path "kv/metadata/app/*" {
  capabilities = ["list"]
}

# The same on a KV v1 mount named legacy.
path "legacy/app/*" {
  capabilities = ["read", "list"]
}
