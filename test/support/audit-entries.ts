import { createHash } from 'node:crypto';

const hex = (seed) => createHash('sha256').update(String(seed)).digest('hex');
const hmac = (seed) => `hmac-sha256:${hex(seed)}`;
const uuid = (seed) => hex(seed).replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5');

/**
 * An audit entry with the fields, order and size of Vault 1.21's for a KV v2 call: 1.1 to 1.8 KB as a line.
 * `path` and `mount` are below `namespace`. `request` adds to or replaces fields of the request, and `result`
 * replaces the response's data. `serial` varies the ids and hashes.
 */
export function auditEntry({
  type = 'response',
  operation = 'update',
  path = 'kv/data/app/db',
  mount = `${path.split('/')[0]}/`,
  mountType = 'kv',
  namespace = '',
  version = 1,
  serial = 0,
  request = {},
  result = undefined,
  error = undefined,
} = {}) {
  const token = hmac(`token ${serial % 16}`);
  const accessor = hmac(`accessor ${serial % 16}`);
  const secret = Object.fromEntries(
    ['password', 'port', 'user'].map((key) => [key, hmac(`${key} ${serial}`)]),
  );
  const metadata = {
    created_time: hmac(`created ${serial}`),
    custom_metadata: null,
    deletion_time: hmac(''),
    destroyed: false,
    version,
  };
  const hasBody = ['create', 'update', 'patch'].includes(operation);
  const read = operation === 'read' ? { data: secret, metadata } : undefined;
  const data = result ?? (hasBody && path.startsWith(`${mount}data/`) ? metadata : read);
  const mountFields = (versionKey) => ({
    mount_accessor: `${mountType}_${hex(mount).slice(0, 8)}`,
    mount_class: 'secret',
    mount_point: namespace ? `${namespace}/${mount}` : mount,
    [versionKey]: 'v0.25.0+builtin',
    mount_type: mountType,
  });
  return {
    auth: {
      accessor,
      client_token: token,
      display_name: 'token',
      policies: ['apps'],
      policy_results: {
        allowed: true,
        granting_policies: [{ type: '' }, { name: 'apps', namespace_id: 'root', type: 'acl' }],
      },
      token_policies: ['apps'],
      token_issue_time: '2026-01-05T09:00:00Z',
      token_type: 'service',
    },
    ...(error && { error }),
    request: {
      client_id: Buffer.from(hex(token), 'hex').toString('base64'),
      client_token: token,
      client_token_accessor: accessor,
      ...(hasBody && { data: { data: secret } }),
      headers: { 'user-agent': ['Go-http-client/1.1'] },
      id: uuid(serial),
      ...mountFields('mount_running_version'),
      namespace: namespace ? { id: hex(namespace).slice(0, 5), path: `${namespace}/` } : { id: 'root' },
      operation,
      path,
      remote_address: '127.0.0.1',
      remote_port: 40_000 + (serial % 20_000),
      ...request,
    },
    ...(type === 'response' &&
      data && { response: { data, ...mountFields('mount_running_plugin_version') } }),
    time: new Date(Date.UTC(2026, 0, 5, 10) + serial).toISOString().replace('Z', '104729Z'),
    type,
  };
}

/** `count` entries in pairs of request and response. One call in `writeEvery` writes a key of its own. */
export function auditTraffic(count, { writeEvery = 50, mount = 'kv/' } = {}) {
  return Array.from({ length: count }, (_, index) => {
    const serial = Math.floor(index / 2);
    return auditEntry({
      type: index % 2 === 0 ? 'request' : 'response',
      operation: serial % writeEvery === 0 ? 'update' : 'read',
      path: `${mount}data/app/key-${serial}`,
      mount,
      serial,
    });
  });
}

/** Entries as the file and socket devices write them. */
export function auditLines(entries) {
  return entries.map((entry) => `${JSON.stringify(entry)}\n`).join('');
}
