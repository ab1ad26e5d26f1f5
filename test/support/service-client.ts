// Talks to a running service as a shipper or an operator would, whether it is in this process or not.
import { checkStatus } from './status-rules.js';

export const EVENTS_TOKEN = 'events-token-for-tests';
export const API_TOKEN = 'api-token-for-tests';

/** Loopback, free ports and known tokens, with `extra` merged over them. */
export function testSettings(extra = {}) {
  const merge = (base, over) =>
    typeof base === 'object' && typeof over === 'object' && !Array.isArray(over)
      ? Object.fromEntries(
          [...new Set([...Object.keys(base), ...Object.keys(over)])].map((key) => [
            key,
            key in over ? merge(base[key], over[key]) : base[key],
          ]),
        )
      : over;
  const base = {
    log: { level: 'debug', format: 'json' },
    events: { host: '127.0.0.1', port: 0, security: { token: EVENTS_TOKEN } },
    metrics: { host: '127.0.0.1', port: 0 },
    api: { token: API_TOKEN },
  };
  return merge(base, extra);
}

/** The least of an audit entry for a change to `mount/key`. The mount is the first segment unless given. */
export function changeEntry(
  path,
  { operation = 'update', version, kv = 2, segment = 'data', namespace, mount = path.split('/')[0] } = {},
) {
  const prefix = namespace ? `${namespace}/` : '';
  return {
    type: 'response',
    request: {
      operation,
      path: kv === 2 ? `${mount}/${segment}${path.slice(mount.length)}` : path,
      mount_point: `${prefix}${mount}/`,
      mount_type: 'kv',
      namespace: namespace ? { id: 'ns', path: prefix } : { id: 'root' },
    },
    response: { data: { version } },
  };
}

/** `addresses()` gives `{url, metricsUrl}`, which change with a restart. */
export function serviceClient(addresses) {
  const qualified = (name) => (name.includes('/') ? name : `default/${name}`);
  const answer = async (response) => {
    const text = await response.text();
    return {
      status: response.status,
      text,
      body: response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : text,
    };
  };
  const client = {
    api: (path, init = {}) =>
      fetch(addresses().url + path, {
        ...init,
        headers: { authorization: `Bearer ${API_TOKEN}`, ...init.headers },
      }).then(answer),
    probe: (path, init) => fetch(addresses().metricsUrl + path, init).then(answer),

    /** Posts a body, or a list of entries as lines. */
    ship: (body, headers = {}) =>
      fetch(`${addresses().url}/events`, {
        method: 'POST',
        headers: { 'x-vault-secret-sync-token': EVENTS_TOKEN, ...headers },
        body: Array.isArray(body) ? body.map((entry) => `${JSON.stringify(entry)}\n`).join('') : body,
      }).then(answer),

    /** Tells of a change to one path or several. `tenant` goes in X-Vault-Tenant; see `changeEntry` for the rest. */
    async hint(paths, { tenant, ...options } = {}) {
      const entries = [paths].flat().map((path) => changeEntry(path, options));
      const { status, text } = await client.ship(entries, tenant ? { 'x-vault-tenant': tenant } : {});
      if (status !== 202) throw new Error(`/events answered ${status}: ${text}`);
    },

    /** The status, with `ready`, `reason` and `message` from its Ready condition. Undefined for an unknown name. */
    async status(name) {
      const { status, body } = await client.api(`/configs/${qualified(name)}`);
      if (status === 404) return undefined;
      const { status: holds, reason, message } = checkStatus(body.status);
      return { ...body.status, ready: holds === 'True', reason, message };
    },

    /** Waits until the Ready condition has this reason, and returns the status. */
    async reaches(name, reason = 'Synced', timeoutMs = 20_000) {
      for (
        const deadline = Date.now() + timeoutMs;
        ;
        await new Promise((resolve) => setTimeout(resolve, 15))
      ) {
        const status = await client.status(name);
        if (status?.reason === reason) return status;
        if (Date.now() > deadline)
          throw new Error(`${name} did not reach ${reason}: ${JSON.stringify(status)}`);
      }
    },

    /** A forced sync, to its end. */
    sync: (name, body) =>
      client
        .api(`/sync/${qualified(name)}?wait=true`, { method: 'POST', body: body && JSON.stringify(body) })
        .then((reply) => reply.body),

    /** The sum of a metric's series that have these labels. The name is without its prefix. */
    async metric(name, labels = {}) {
      const lines = (await client.probe('/metrics')).text.split('\n');
      return lines
        .filter((line) => new RegExp(`^vault_secret_sync_${name}[ {]`).test(line))
        .filter((line) =>
          Object.entries(labels).every(([label, value]) => line.includes(`${label}="${value}"`)),
        )
        .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
    },

    /** Waits until every accepted hint has been acted on and nothing waits for a retry. */
    async drained(timeoutMs = 20_000) {
      let quiet = 0;
      for (
        const deadline = Date.now() + timeoutMs;
        quiet < 2;
        await new Promise((resolve) => setTimeout(resolve, 60))
      ) {
        const work = (await client.probe('/metrics')).text.match(
          /^vault_secret_sync_(queue_depth|backlog_jobs|active_syncs)\S* [1-9].*/gm,
        );
        quiet = work ? 0 : quiet + 1;
        if (work && Date.now() > deadline) throw new Error(`work is left: ${work.join(', ')}`);
      }
    },
  };
  return client;
}
