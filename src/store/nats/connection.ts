import {
  JetStreamApiError,
  type JetStreamClient,
  type JetStreamManager,
  jetstream,
  jetstreamManager,
} from '@nats-io/jetstream';
import { type KV, type KvEntry, Kvm } from '@nats-io/kv';
import {
  type Authenticator,
  connect,
  credsAuthenticator,
  type NatsConnection,
  type NodeConnectionOptions,
  nanos,
} from '@nats-io/transport-node';
import { UsageError } from '../../base/errors.js';
import { loginOf } from '../../base/net/url-parts.js';
import { endOfTurn } from '../../base/turns.js';
import { DEFAULT_MAX_BATCHES } from '../contract.js';
import { HOLD_MS } from '../shared/heartbeat.js';
import {
  checkLedgerStamp,
  ledgerStamp,
  readParamFile,
  type SharedOptions,
  serverUrl,
  tlsOf,
} from '../shared/options.js';
import { ServerWatch, STORE_DEADLINE_MS } from '../shared/server-watch.js';

export const WORKERS = 'workers';
const STAMP_KEY = 'format';
const MAX_SET_ASIDE = 1000;
const STREAM_NOT_FOUND = 10_059;
const WRONG_LAST_SEQUENCE = [10_071, 10_164];
const REPLICAS_NEED_CLUSTER = 10_074;

export const isApiError = (error: unknown, ...codes: number[]): boolean =>
  error instanceof JetStreamApiError && codes.includes(error.code);

export const textOf = (entry: KvEntry | null | undefined): string | undefined =>
  entry?.operation === 'PUT' ? entry.string() : undefined;

export function unlessOutrun(error: unknown): undefined {
  if (isApiError(error, ...WRONG_LAST_SEQUENCE)) return undefined;
  throw error;
}

export interface Nats {
  readonly core: NatsConnection;
  readonly js: JetStreamClient;
  readonly manager: JetStreamManager;
  /** Undefined for a reader, when nothing was ever stored. */
  readonly ledger: KV | undefined;
  readonly locks: KV;
  /** The backlog's consumers that are known to exist, or are being made. */
  readonly lines: Map<string, Promise<unknown>>;
}

const notACluster = (name: string): UsageError =>
  new UsageError(`${name} is not a cluster, so queue.params.replicas must be 1`);

/** The file is read at each connection, so a renewed one takes effect. */
function authenticatorOf(path: string): Authenticator {
  const authenticator = credsAuthenticator(() => readParamFile('credentialsFile', path));
  try {
    authenticator('a trial');
  } catch (error) {
    if (error instanceof UsageError) throw error;
    throw new UsageError("queue.params.credentialsFile does not hold a user's JWT and seed");
  }
  return authenticator;
}

/** Streams, buckets and subjects are all named after `queue.params.subject`, so services can share a server. */
export class NatsLink {
  readonly watch: ServerWatch;
  readonly subject: string;
  readonly prefix: string;
  readonly #options: SharedOptions;
  readonly #connection: NodeConnectionOptions;
  readonly #onConnect = new Set<(core: NatsConnection) => void>();
  #core: Promise<NatsConnection> | undefined;
  #nats: Nats | undefined;

  constructor(options: SharedOptions) {
    const { params, logger } = options;
    const urls = (params.url ?? 'localhost:4222').split(',').map((url) => serverUrl(url.trim(), 'nats'));
    const login = urls[0] && loginOf(urls[0]);
    const user = params.username || login?.username || undefined;
    const pass = params.password || login?.password || undefined;
    const { credentialsFile } = params;
    this.#options = options;
    this.subject = params.subject || 'vault-secret-sync';
    if (!/^[\w-]+(\.[\w-]+)*$/.test(this.subject))
      throw new UsageError('queue.params.subject may hold only letters, digits, "_", "-" and "."');
    this.prefix = this.subject.replaceAll('.', '_');
    this.#connection = {
      servers: urls.map(({ host }) => host),
      ...(user && pass ? { user, pass } : { token: user ?? pass }),
      ...(credentialsFile && { authenticator: authenticatorOf(credentialsFile) }),
      tls: tlsOf(params) ?? (urls[0]?.protocol === 'tls:' ? {} : undefined),
      timeout: STORE_DEADLINE_MS,
      // The probe makes a new connection, and then also whatever the server has lost.
      reconnect: false,
      pingInterval: STORE_DEADLINE_MS,
      // It would record two stack traces for each request.
      noAsyncTraces: true,
    };
    const name = `NATS at ${urls.map(({ host }) => host).join(', ')}`;
    this.watch = new ServerWatch({ name, logger, probe: () => this.#probe(name) });
  }

  call<T>(send: (nats: Nats) => Promise<T>, deadlineMs?: number): Promise<T> {
    return this.watch.call(
      // Together, the requests of one turn go in one write.
      () =>
        endOfTurn().then(() => (this.#nats ? send(this.#nats) : Promise.reject(new Error('not connected')))),
      deadlineMs,
    );
  }

  /** Runs `subscribe` on this connection and each later one. */
  onConnect(subscribe: (core: NatsConnection) => void): void {
    this.#onConnect.add(subscribe);
    if (this.#nats && !this.#nats.core.isClosed()) subscribe(this.#nats.core);
  }

  async close(): Promise<void> {
    await this.watch.stop();
    await this.call(({ core }) => core.flush()).catch(() => {});
    await this.#core?.then((core) => core.close()).catch(() => {});
  }

  async #probe(name: string): Promise<void> {
    const { role, digestKey, params } = this.#options;
    if (
      await this.#core?.then(
        (core) => core.isClosed(),
        () => true,
      )
    )
      this.#core = undefined;
    this.#core ??= connect(this.#connection);
    const core = await this.#core;
    if (this.#nats?.core !== core) {
      const nats = await this.#prepare(core).catch((error: unknown) => {
        throw isApiError(error, REPLICAS_NEED_CLUSTER) ? notACluster(name) : error;
      });
      if (this.#nats?.core !== core) for (const subscribe of this.#onConnect) subscribe(core);
      this.#nats = nats;
    }
    const { manager, ledger } = this.#nats;
    if (role === 'examiner' && !core.info?.cluster && (params.replicas ?? 1) > 1) throw notACluster(name);
    if (role === 'queue') return void (await manager.streams.info(`${this.prefix}_hints`));
    const stamp = await ledger?.get(STAMP_KEY);
    if (stamp) checkLedgerStamp(stamp.string(), digestKey, name);
    else if (role === 'worker') await ledger?.create(STAMP_KEY, ledgerStamp(digestKey));
  }

  /** What exists is left as it is, so an administrator can tune it. */
  async #prepare(core: NatsConnection): Promise<Nats> {
    const { role, params } = this.#options;
    const { prefix } = this;
    const { replicas = 1 } = params;
    const js = jetstream(core, { timeout: STORE_DEADLINE_MS });
    const manager = await jetstreamManager(core, { timeout: STORE_DEADLINE_MS });
    const buckets = new Kvm(js);
    const exists = (stream: string): Promise<boolean> =>
      manager.streams.info(stream).then(
        () => true,
        (error: unknown) => (isApiError(error, STREAM_NOT_FOUND) ? false : Promise.reject(error)),
      );
    const ensure = async (config: Parameters<typeof manager.streams.add>[0]): Promise<unknown> =>
      (await exists(config.name)) || manager.streams.add({ ...config, num_replicas: replicas });

    if (role === 'worker' || role === 'queue') {
      const max_msgs = params.maxBatches ?? DEFAULT_MAX_BATCHES;
      await ensure({
        name: `${prefix}_hints`,
        subjects: [this.subject],
        retention: 'workqueue',
        discard: 'new',
        max_msgs,
      });
    }
    if (role === 'worker') {
      await ensure({
        name: `${prefix}_unreadable`,
        subjects: [`${prefix}_unreadable`],
        max_msgs: MAX_SET_ASIDE,
      });
      await ensure({
        name: `${prefix}_backlog`,
        subjects: [`${prefix}_backlog.>`],
        retention: 'workqueue',
        max_msgs_per_subject: 1,
      });
      await manager.consumers.add(`${prefix}_hints`, {
        durable_name: WORKERS,
        ack_policy: 'explicit',
        ack_wait: nanos(HOLD_MS),
        max_ack_pending: -1,
      });
      // A direct read may be answered by a replica that is behind.
      await buckets.create(`${prefix}_ledger`, { allow_direct: false, replicas });
      await buckets.create(`${prefix}_locks`, { allow_direct: false, ttl: HOLD_MS, replicas });
    }
    const open = (bucket: string): Promise<KV> =>
      buckets.open(`${prefix}_${bucket}`, { allow_direct: false });
    const ledger =
      role !== 'queue' && (await exists(`KV_${prefix}_ledger`)) ? await open('ledger') : undefined;
    return { core, js, manager, ledger, locks: await open('locks'), lines: new Map() };
  }
}
