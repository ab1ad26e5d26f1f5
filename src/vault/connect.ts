import { hash } from 'node:crypto';
import { durationMs } from '../base/duration.js';
import { FieldError } from '../base/errors.js';
import type { Need } from '../model/access.js';
import type { DriverContext } from '../model/driver.js';
import { normalizeAddress, normalizeNamespace } from '../model/vault-address.js';
import { CallLimits } from './call-limits.js';
import { Kv } from './kv.js';
import { LockoutGuard } from './lockout-guard.js';
import { Login } from './login.js';
import { chooseLogin } from './logins/choose.js';
import type { LoginMethod } from './logins/method.js';
import type { VaultOptions } from './options.js';
import { Pace } from './pace.js';
import { vaultProxy } from './proxy.js';
import { VaultServer } from './server.js';
import { Session } from './session.js';
import { vaultTls } from './tls.js';

export interface VaultConnection {
  readonly address: string;
  readonly namespace: string;
  /** The same for every identity at this Vault and namespace. */
  readonly place: string;
  /** Tells logins apart. It stays in memory. */
  readonly identity: string;
  readonly needs: readonly Need[];
  readonly method: LoginMethod;
  readonly session: Session;
  readonly kv: Kv;
  /** For a source's calls. The engine paces those of a destination. */
  readonly pace: Pace;
  /** VAULT_NAMESPACE is set, and the options name no namespace. */
  readonly ignoresNamespace: boolean;
}

export const NAMESPACE_IGNORED =
  'VAULT_NAMESPACE is set, but is not used: give namespace here, or stores.vault.namespace in the config (root, for none)';

/** Makes no call. Syncs with the same identity share one login and one knowledge of the mounts. */
export function connectVault(
  options: VaultOptions,
  { access, shared, warn }: Pick<DriverContext, 'access' | 'shared' | 'warn'>,
): VaultConnection {
  const given = options.address || access.env('VAULT_ADDR');
  if (!given)
    throw new FieldError(
      'address',
      'is required, here, as stores.vault.address in the config, or as VAULT_ADDR',
    );
  const address = normalizeAddress(given);
  if (!address) throw new FieldError('address', 'is not a valid URL');
  const namespace = checkedNamespace('namespace', options.namespace);
  const loginNamespace = options.loginNamespace
    ? checkedNamespace('loginNamespace', options.loginNamespace)
    : namespace;
  const ignoresNamespace = !options.namespace && normalizeNamespace(access.env('VAULT_NAMESPACE')) !== '';
  if (ignoresNamespace) warn('namespace', NAMESPACE_IGNORED);
  const method = chooseLogin(options, access);
  const tls = vaultTls(options, access);

  const { token, auth, role, authMethod, ttl } = options;
  // With the references resolved, since the same words name another Secret in another namespace.
  const credentials = [...method.needs, ...tls.needs];
  const { http, confined = false } = access;
  const way = [
    address,
    loginNamespace,
    http.guarded,
    confined,
    token,
    auth,
    role,
    authMethod,
    ttl,
    options.tls,
  ];
  const loginKey = hash('sha256', JSON.stringify([...way, credentials]));
  const identity = hash('sha256', `${loginKey} ${namespace}`);
  const { session, kv, pace } = shared(`vault ${identity}`, () => {
    const server = new VaultServer({
      address,
      namespace,
      loginNamespace,
      confined,
      http,
      tls: tls.current,
      proxy: vaultProxy(access),
      limit: CallLimits.shared({ shared }).of(address),
    });
    const login = shared(
      `vault login ${loginKey}`,
      () => new Login(server, method, LockoutGuard.shared({ shared }), ttl ? durationMs(ttl) : undefined),
      (made) => made.close(),
    );
    const session = new Session(server, login);
    return { session, kv: new Kv(session), pace: new Pace() };
  });
  return shared(`vault connection ${identity} ${ignoresNamespace}`, () => {
    const needs: Need[] = [
      { kind: 'address', field: 'address', url: address, sendsOperatorIdentity: method.usesOperatorIdentity },
      ...credentials,
    ];
    const place = `vault:${address}#${namespace}`;
    return { address, namespace, place, identity, needs, method, session, kv, pace, ignoresNamespace };
  });
}

function checkedNamespace(field: string, given: string | undefined): string {
  const namespace = normalizeNamespace(given);
  if (!/^[ -~]*$/.test(namespace)) throw new FieldError(field, 'may hold only printable ASCII');
  if (namespace !== '' && namespace.split('/').some((segment) => ['', '.', '..'].includes(segment)))
    throw new FieldError(field, 'may not have an empty, "." or ".." segment');
  return namespace;
}
