import { lookup } from 'node:dns';
import type { LookupFunction } from 'node:net';
import { Agent, type Dispatcher } from 'undici';
import { errorCode, reasonForStatus, SyncError, toSyncError } from '../errors.js';
import { onAbort } from '../on-abort.js';
import { forbiddenAddressError, guardedLookup, isForbiddenAddress } from './address-guard.js';
import { connectionFault } from './connection-fault.js';
import { forwardsPlainHttp, type ProxyRoute, proxyConnector } from './proxy-route.js';
import {
  type ProxyRules,
  type ProxyServer,
  type ProxySetting,
  parseProxy,
  proxyRules,
  type ReadVariable,
} from './proxy-rules.js';
import { socketTls, type TlsOptions } from './tls-options.js';
import { proxyHeaders, proxyRefusal } from './tunnel.js';

export type { TlsOptions };

export const CALL_DEADLINE_MS = 30_000;
export const MAX_REPLY_BYTES = 64 * 1024 * 1024;
const MAX_RETRY_AFTER_MS = 3_600_000;

export interface HttpRequest {
  readonly url: string;
  readonly method: string;
  readonly headers?: Readonly<Record<string, string>> | undefined;
  readonly body?: string | Uint8Array | undefined;
  readonly tls?: TlsOptions | undefined;
  /** Takes the place of the environment's choice, so it applies to loopback and NO_PROXY's hosts too. */
  readonly proxy?: ProxySetting | undefined;
  readonly signal?: AbortSignal | undefined;
  readonly deadlineMs?: number | undefined;
  /** Reads the reply's body and throws it away. */
  readonly discardBody?: boolean | undefined;
  /** Called when a 2xx reply begins. */
  readonly onOpen?: (() => void) | undefined;
  /** Takes the body of a 2xx reply as it comes, instead of it being kept. What it throws fails the call. */
  readonly onData?: ((chunk: Buffer) => void) | undefined;
}

export interface HttpReply {
  readonly status: number;
  /** Names in lower case. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body: Buffer;
}

export interface HttpClientOptions {
  readonly guarded?: boolean;
  /** For HTTPS_PROXY, HTTP_PROXY and NO_PROXY. Without it, calls go direct. */
  readonly env?: ReadVariable;
  /** How the address guard looks a name up. */
  readonly resolve?: LookupFunction;
}

/** Every call has a deadline, follows no redirect, and fails only with a SyncError. */
export class HttpClient {
  /** Refuses link-local and metadata addresses. */
  readonly guarded: boolean;
  readonly #guardWith: LookupFunction | undefined;
  readonly #proxyFor: ProxyRules | undefined;
  readonly #agents = new Map<string, Agent>();

  constructor({ guarded = false, env, resolve = lookup }: HttpClientOptions = {}) {
    this.guarded = guarded;
    this.#guardWith = guarded ? resolve : undefined;
    this.#proxyFor = env && proxyRules(env);
  }

  request(request: HttpRequest): Promise<HttpReply> {
    return new Promise((resolve, reject) => {
      const url = URL.parse(request.url);
      if (!url) throw new SyncError('InvalidValue', 'the address is not a valid URL');
      if (this.guarded && isForbiddenAddress(url.hostname)) throw forbiddenAddressError(url.hostname);
      if (request.signal?.aborted) throw cancelled(url);
      const options: Dispatcher.DispatchOptions = {
        origin: url.origin,
        path: url.pathname + url.search,
        method: request.method,
        headers: request.headers ?? null,
        body: request.body ?? null,
      };
      const setting = request.proxy ?? this.#proxyFor?.(url);
      const route = setting && { proxy: parseProxy(setting), tls: request.tls, guardWith: this.#guardWith };
      const forwarder =
        route && url.protocol === 'http:' && forwardsPlainHttp(route) ? route.proxy : undefined;
      if (forwarder) {
        options.path = url.origin + options.path;
        options.headers = { ...request.headers, ...proxyHeaders(forwarder) };
      }
      this.#agent(request.tls, route).dispatch(
        options,
        collectReply(url, request, forwarder, resolve, reject),
      );
    });
  }

  async close(): Promise<void> {
    await Promise.all([...this.#agents.values()].map((agent) => agent.destroy()));
    this.#agents.clear();
  }

  #agent(tls: TlsOptions | undefined, route: ProxyRoute | undefined): Agent {
    const key = tls || route ? JSON.stringify([tls, route?.proxy]) : '';
    let agent = this.#agents.get(key);
    if (!agent) {
      const connect = route
        ? proxyConnector(route)
        : { ...socketTls(tls), ...(this.#guardWith && { lookup: guardedLookup(this.#guardWith) }) };
      agent = new Agent({ connect, headersTimeout: 0, bodyTimeout: 0 });
      this.#agents.set(key, agent);
    }
    return agent;
  }
}

export const isSuccess = (status: number): boolean => status >= 200 && status < 300;

function cancelled(url: URL): SyncError {
  return new SyncError('Unavailable', `the call to ${url.host} was cancelled`);
}

// undici's handler interface, not its streams: a stream per reply is a large share of a small call's cost.
function collectReply(
  url: URL,
  { signal, discardBody, onOpen, onData, deadlineMs = CALL_DEADLINE_MS }: HttpRequest,
  forwarder: ProxyServer | undefined,
  resolve: (reply: HttpReply) => void,
  reject: (error: SyncError) => void,
): Dispatcher.DispatchHandler {
  const chunks: Buffer[] = [];
  let size = 0;
  let head: Omit<HttpReply, 'body'> = { status: 0, headers: {} };
  let running: Dispatcher.DispatchController | undefined;
  let failure: SyncError | undefined;

  const release = (): void => {
    clearTimeout(timer);
    calls?.delete(cancel);
  };
  const fail = (error: SyncError): void => {
    if (failure) return;
    failure = error;
    release();
    running?.abort(error);
    reject(error);
  };
  const cancel = (): void => fail(cancelled(url));
  const timer = setTimeout(
    () => fail(new SyncError('Unavailable', `${url.host} did not answer within ${deadlineMs / 1000} s`)),
    deadlineMs,
  );
  const calls = signal && onAbort(signal).add(cancel);

  return {
    onRequestStart(controller) {
      running = controller;
      if (failure) controller.abort(failure);
    },
    onResponseStart(_controller, status, headers) {
      if (status === 407 && forwarder) return fail(proxyRefusal(forwarder, url.host, status));
      head = { status, headers };
      if (isSuccess(status)) onOpen?.();
    },
    onResponseData(_controller, chunk) {
      if (onData && isSuccess(head.status)) {
        try {
          return onData(chunk);
        } catch (error) {
          return fail(toSyncError(error));
        }
      }
      size += chunk.length;
      if (size > MAX_REPLY_BYTES)
        fail(new SyncError('Rejected', `the reply from ${url.host} is over 64 MiB`));
      else if (!discardBody) chunks.push(chunk);
    },
    onResponseEnd() {
      release();
      resolve({
        status: head.status,
        headers: head.headers,
        body: (chunks.length === 1 && chunks[0]) || Buffer.concat(chunks),
      });
    },
    onResponseError(_controller, error) {
      const unsent = running === undefined;
      running = undefined;
      if (error instanceof SyncError) return fail(error);
      if (errorCode(error) !== 'UND_ERR_INVALID_ARG')
        fail(new SyncError('Unavailable', `cannot reach ${url.host}: ${connectionFault(error)}`, { unsent }));
      else fail(new SyncError('Rejected', `a header for ${url.host} holds a character that HTTP forbids`));
    },
  };
}

/** The wait that a `Retry-After` header asks for, in seconds or as a date. */
export function retryAfterMs(headers: HttpReply['headers'], nowMs: number = Date.now()): number | undefined {
  const header = headers['retry-after'];
  if (typeof header !== 'string') return undefined;
  const wait = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - nowMs;
  return Number.isNaN(wait) ? undefined : Math.min(Math.max(wait, 0), MAX_RETRY_AFTER_MS);
}

/** The error for an unwanted status. The body stays out of it: servers echo what they were sent. */
export function replyError(who: string, { status, headers }: Omit<HttpReply, 'body'>): SyncError {
  return new SyncError(reasonForStatus(status), `${who} answered ${status}`, {
    retryAfterMs: retryAfterMs(headers),
  });
}
