import { randomUUID } from 'node:crypto';
import { refusal } from './kv-engine.js';

const DEFAULT_PATHS = ['auth/token/lookup-self', 'auth/token/renew-self', 'sys/capabilities-self'];

/** Tokens, policies and AppRole. */
export function identities(rootToken) {
  const policies = new Map();
  const roles = new Map();
  const tokens = new Map([[rootToken, { policies: ['root'], ttl: 0 }]]);

  const live = (token) => {
    const held = tokens.get(token);
    return held && (held.ttl === 0 || Date.now() < held.expiresAtMs) ? held : undefined;
  };
  const rulesOf = (token) => live(token)?.policies.flatMap((name) => policies.get(name) ?? []) ?? [];
  const isRoot = (token) => live(token)?.policies.includes('root');

  function capabilities(token, path) {
    if (isRoot(token)) return ['root'];
    const fits = ({ path: rule }) =>
      rule.endsWith('*') ? path.startsWith(rule.slice(0, -1)) : rule === path;
    return (
      rulesOf(token)
        .filter(fits)
        .sort((a, b) => b.path.length - a.path.length)[0]?.capabilities ?? ['deny']
    );
  }

  function grant(token, held) {
    const seconds = Math.min(held.ttl, Math.round((held.endsAtMs - Date.now()) / 1000));
    held.expiresAtMs = Date.now() + seconds * 1000;
    tokens.set(token, held);
    return { status: 200, body: { auth: { client_token: token, lease_duration: seconds, renewable: true } } };
  }
  const issue = (names, ttl = '86400', maxTtl = '86400') =>
    grant(`hvs.${randomUUID()}`, {
      policies: names,
      ttl: Number.parseInt(ttl, 10),
      endsAtMs: Date.now() + Number.parseInt(maxTtl, 10) * 1000,
    });

  /** Undefined for a path that is not about identities. */
  function handle(path, body, token) {
    const [, policy] = /^sys\/policies\/acl\/(.+)/.exec(path) ?? [];
    const [, role, field] = /^auth\/approle\/role\/([^/]+)\/?(.*)/.exec(path) ?? [];
    const held = live(token);
    if (policy) {
      const rules = [...body.policy.matchAll(/path "([^"]+)"\s*{\s*capabilities = (\[[^\]]*\])/g)];
      policies.set(
        policy,
        rules.map(([, rule, list]) => ({ path: rule, capabilities: JSON.parse(list) })),
      );
    } else if (role && field) return { status: 200, body: { data: roles.get(role) } };
    else if (role) roles.set(role, { ...body, role_id: randomUUID(), secret_id: randomUUID() });
    else if (path === 'auth/approle/login') {
      const found = [...roles.values()].find(
        ({ role_id, secret_id }) => role_id === body.role_id && secret_id === body.secret_id,
      );
      return found
        ? issue(found.token_policies, found.token_ttl, found.token_max_ttl)
        : refusal(400, 'invalid role or secret ID');
    } else if (path === 'auth/token/create') return issue(body.policies, body.ttl);
    else if (path === 'auth/token/renew-self') return grant(token, held);
    else if (path === 'auth/token/lookup-self') {
      return {
        status: 200,
        body: {
          data: {
            ttl: held.ttl && Math.round((held.expiresAtMs - Date.now()) / 1000),
            renewable: held.ttl > 0,
          },
        },
      };
    } else if (path === 'auth/token/revoke') tokens.delete(body.token);
    else if (path === 'sys/capabilities-self')
      return { status: 200, body: { capabilities: capabilities(token, body.paths[0]) } };
    else if (!path.startsWith('sys/auth/')) return undefined;
    return { status: 204 };
  }

  return {
    handle,
    usesMount: (token, mount) =>
      isRoot(token) || rulesOf(token).some(({ path }) => path.startsWith(mount) || path === '*'),
    allows(token, operation, path) {
      if (path.endsWith('/login')) return true;
      if (!live(token)) return false;
      const open = DEFAULT_PATHS.includes(path) || path.startsWith('sys/internal/ui/mounts');
      return open || capabilities(token, path).some((held) => held === operation || held === 'root');
    },
  };
}
