import { startHttpServer } from '../test/support/servers.js';
import { range } from './tools.js';

const PER_FOLDER = 100;
const NOTHING = [404, { errors: [] }];

/** A path of a usual length, such as `team-3/service-317/credentials-31742`. */
export const madeUpName = (n) => {
  const folder = Math.floor(n / PER_FOLDER);
  return `team-${Math.floor(folder / PER_FOLDER)}/service-${folder}/credentials-${n}`;
};

/**
 * Stands in for a Vault too large to fill. Its KV v2 mount `kv` works out `count` secrets from their names, and
 * `copies` keeps what it is sent. `calls` counts the calls to each.
 */
export async function startMadeUpVault(count) {
  const vault = { calls: { kv: 0, copies: 0, sys: 0, auth: 0 }, lists: 0, writes: 0, onWrite: undefined };
  const versions = new Map();
  const copies = new Map();
  const stamp = (version) => ({ version, created_time: new Date(1.7e12 + version * 1000).toISOString() });
  const found = (data, version) => [200, { data: { data, metadata: stamp(version) } }];

  function namesIn(folder) {
    const [team, service] = folder.match(/\d+/g)?.map(Number) ?? [];
    const step = service !== undefined ? 1 : team !== undefined ? PER_FOLDER : PER_FOLDER ** 2;
    const first = (service ?? (team ?? 0) * PER_FOLDER) * PER_FOLDER;
    return range(team === undefined ? Math.ceil(count / step) : PER_FOLDER)
      .map((index) => first + index * step)
      .filter((n) => n < count)
      .map((n) => madeUpName(n).slice(folder.length).replace(/\/.*/, '/'));
  }

  function answer(method, url, body) {
    const [, mount, segment, name] = /^\/v1\/(\w+)\/(\w+)\/([^?]*)/.exec(url);
    vault.calls[mount]++;
    if (mount === 'auth') return [200, { data: { ttl: 0 } }];
    if (mount === 'sys') {
      const path = `${name.split('/')[2]}/`;
      return [200, { data: { path, uuid: path, type: 'kv', options: { version: '2' } } }];
    }
    if (segment === 'metadata') {
      vault.lists++;
      return [200, { data: { keys: namesIn(name) } }];
    }
    if (mount === 'kv') {
      const version = versions.get(name) ?? 1;
      return found({ user: 'app', password: `${name} ${version}` }, version);
    }
    const held = copies.has(name) ? JSON.parse(copies.get(name)) : undefined;
    if (method === 'GET') return held ? found(...held) : NOTHING;
    const version = (held?.[1] ?? 0) + 1;
    const { data, options } = JSON.parse(body);
    if (options.cas !== version - 1) return [400, { errors: ['check-and-set parameter did not match'] }];
    copies.set(name, JSON.stringify([data, version]));
    vault.writes++;
    vault.onWrite?.(name, data);
    return [200, { data: stamp(version) }];
  }

  const server = await startHttpServer(({ method, url }, response, body) => {
    const [status, reply] = answer(method, url, body);
    response.writeHead(status).end(JSON.stringify(reply));
  });
  return Object.assign(vault, server, {
    /** Gives the secret a new value, and returns its version. */
    change: (name) => versions.set(name, (versions.get(name) ?? 1) + 1).get(name),
  });
}
