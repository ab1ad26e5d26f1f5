import { reasonForStatus, SyncError } from '../base/errors.js';
import { JsonSyntaxError, parseExact, stringifyExact } from '../base/exact-json.js';
import type { NameList } from '../base/name-list.js';
import {
  type HttpClient,
  type HttpReply,
  type HttpRequest,
  retryAfterMs,
  type TlsOptions,
} from '../base/net/http-client.js';
import type { RateLimiter } from '../base/rates/rate-limiter.js';
import { ExactNumber, isFields, isList, type Value, valueAt } from '../base/value.js';
import { inNamespace } from '../model/vault-address.js';
import { awaitTurn } from './call-limits.js';
import { ListReader } from './list-reader.js';
import { escapePath, exchange } from './wire.js';

export const MOUNTS_PATH = 'sys/internal/ui/mounts';

const CAUSES: Readonly<Record<number, string>> = {
  403: ' (permission denied)',
  429: ' (a quota is used up)',
};

export interface VaultCall {
  readonly method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** Below `/v1/`, not escaped. */
  readonly path: string;
  /** Makes it a list, of the names after this one if it is given. */
  readonly list?: { readonly after: string | undefined } | undefined;
  readonly body?: Value | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface VaultReply extends Omit<HttpReply, 'body'> {
  /** Undefined when it is empty or not JSON. */
  readonly body: Value | undefined;
  /** For a list: the names that come before those in `body`. */
  readonly firstNames?: NameList | undefined;
}

export function textAt(value: Value | undefined, ...path: string[]): string | undefined {
  const found = valueAt(value, ...path);
  return typeof found === 'string' ? found : undefined;
}

export function numberAt(value: Value | undefined, ...path: string[]): number | undefined {
  const found = valueAt(value, ...path);
  return found instanceof ExactNumber ? Number(found.text) : undefined;
}

export function textsAt(value: Value | undefined, ...path: string[]): string[] {
  const found = valueAt(value, ...path);
  return isList(found) ? found.filter((item) => typeof item === 'string') : [];
}

/** Whether Vault's errors or warnings say this. Its text is only ever tested, never shown. */
export function says({ body }: VaultReply, phrase: string): boolean {
  return [...textsAt(body, 'errors'), ...textsAt(body, 'warnings')].some((text) => text.includes(phrase));
}

export interface ServerOptions {
  readonly address: string;
  readonly namespace: string;
  readonly loginNamespace: string;
  /**
   * Policy judges namespace and path as one text, and a Vault without namespaces ignores the header. So for a
   * confined manifest the namespace must be shown to exist, and goes in the path.
   */
  readonly confined: boolean;
  readonly http: HttpClient;
  readonly tls: (() => Promise<TlsOptions>) | undefined;
  readonly proxy: HttpRequest['proxy'];
  readonly limit: RateLimiter | undefined;
}

/** One Vault, in one namespace, with no login. */
export class VaultServer {
  readonly address: string;
  readonly namespace: string;
  /** The same Vault, in the namespace that its tokens belong to. */
  readonly forLogins: VaultServer;
  readonly limit: RateLimiter | undefined;
  readonly #options: ServerOptions;
  readonly #namespaceInPath: boolean;
  #namespaceFound: Promise<void> | undefined;

  constructor(options: ServerOptions) {
    const { address, namespace, loginNamespace, confined } = options;
    this.address = address;
    this.namespace = namespace;
    this.limit = options.limit;
    this.forLogins =
      loginNamespace === namespace ? this : new VaultServer({ ...options, namespace: loginNamespace });
    this.#options = options;
    this.#namespaceInPath = confined && namespace !== '';
  }

  async send(call: VaultCall, token: string | undefined): Promise<VaultReply> {
    if (this.#namespaceInPath) {
      this.#namespaceFound ??= this.#findNamespace().catch((error: unknown) => {
        this.#namespaceFound = undefined;
        throw error;
      });
      await this.#namespaceFound;
    }
    return this.#send(call, token);
  }

  /** With no token. A namespace answers this to anyone, and a folder of secrets that poses as one does not. */
  async #findNamespace(): Promise<void> {
    const reply = await this.#send({ method: 'GET', path: MOUNTS_PATH }, undefined);
    if (reply.status === 200 && isFields(valueAt(reply.body, 'data', 'secret'))) return;
    if (![400, 403, 404].includes(reply.status))
      throw this.refusal(`find the namespace ${this.namespace}`, reply);
    throw new SyncError('MountNotFound', `there is no namespace ${this.namespace} at ${this.address}`);
  }

  async #send(
    { method, path, list, body, signal }: VaultCall,
    token: string | undefined,
  ): Promise<VaultReply> {
    const { address, namespace, http, tls, proxy } = this.#options;
    if (this.limit) await awaitTurn(this.limit, signal);
    // Where this header is audited, it keeps our own writes from coming back as hints.
    const headers: Record<string, string> = { 'x-vault-sync': 'true' };
    if (token) headers['x-vault-token'] = token;
    if (namespace && !this.#namespaceInPath) headers['x-vault-namespace'] = namespace;
    if (body !== undefined) headers['content-type'] = 'application/json';
    const query = list
      ? `?${new URLSearchParams({ list: 'true', ...(list.after && { after: list.after }) })}`
      : '';
    const reader = list && new ListReader();
    const reply = await exchange(http, {
      url: `${address}/v1/${escapePath(this.#namespaceInPath ? inNamespace(namespace, path) : path)}${query}`,
      method,
      headers,
      body: body === undefined ? undefined : stringifyExact(body),
      tls: tls && (await tls()),
      proxy,
      signal,
      onData: reader?.take,
    });
    const text = reader?.rest() || reply.body.toString();
    return { status: reply.status, headers: reply.headers, body: parseBody(text), firstNames: reader?.names };
  }

  /** The error for a reply that was not wanted. `doing` reads as "read kv/app/db". */
  refusal(doing: string, reply: VaultReply): SyncError {
    const { status, headers } = reply;
    const failed = `cannot ${doing} at ${this.address}`;
    if (says(reply, 'no handler for route'))
      return new SyncError('MountNotFound', `${failed}: nothing is mounted there`);
    if (says(reply, 'namespace not found'))
      return new SyncError('MountNotFound', `${failed}: there is no namespace ${this.namespace}`);
    if (status < 300)
      return new SyncError('Unavailable', `${failed}: the reply is not what Vault would give`);
    const why = says(reply, 'sealed') ? ' (it is sealed)' : (CAUSES[status] ?? '');
    const reason = status === 412 ? 'Unavailable' : reasonForStatus(status);
    return new SyncError(reason, `${failed}: Vault answered ${status}${why}`, {
      retryAfterMs: retryAfterMs(headers),
    });
  }
}

function parseBody(text: string): Value | undefined {
  try {
    return text ? parseExact(text) : undefined;
  } catch (error) {
    if (error instanceof JsonSyntaxError) return undefined;
    throw error;
  }
}
