// Wires the stages together. Nothing else knows about all of them.
import { SyncError, UsageError } from './base/errors.js';
import { halvesOf } from './config/halves.js';
import type { Cluster } from './kubernetes/cluster.js';
import { ownNamespace } from './kubernetes/credentials.js';
import { Compiler } from './manifest/compiler.js';
import { createCompileEnvironment, type EnvironmentInputs } from './manifest/environment.js';
import type { DriverContext } from './model/driver.js';
import type { HintSink } from './model/hint.js';
import { type LeaseChoice, takePart } from './operator/leadership.js';
import { Operator, type OperatorOptions } from './operator/operator.js';
import { ClusterRegistry } from './operator/registry/cluster/cluster-registry.js';
import type { Registry } from './operator/registry/contract.js';
import { FileRegistry } from './operator/registry/files/file-registry.js';
import { ingestMeter } from './operator/report/ingest-meter.js';
import { Metrics } from './operator/report/metrics.js';
import { QueueHealth } from './operator/report/queue-health.js';
import {
  checkSecurity,
  startAuditSocket,
  startMainListener,
  startProbeListener,
  startWebhookListener,
} from './server/listeners.js';
import type { Subscription } from './store/contract.js';
import { openQueue, openStore } from './store/open-store.js';
import { CallLimits } from './vault/call-limits.js';
import { LockoutGuard } from './vault/lockout-guard.js';
import { loadVaultClient } from './vault/transport.js';

const DEFAULT_LEASE = 'vault-secret-sync';
const STANDING_BY = 'this process is a standby, and its own queue is not being read';

export interface ServiceInputs extends EnvironmentInputs {
  readonly leaderElection?:
    | { readonly namespace?: string | undefined; readonly id?: string | undefined }
    | undefined;
}

export interface Service {
  /** Where `/events` and the API are, if this process serves either. */
  readonly url: string | undefined;
  /** Where `/metrics` and the probes are. */
  readonly metricsUrl: string;
  /** The port for Vault's socket audit device, if it is on. */
  readonly socketPort: number | undefined;
  /** Where the admission and conversion webhooks are, if they are on. */
  readonly webhooksUrl?: string | undefined;
  /** Takes no more events, lets calls in flight end, and keeps what is unfinished for the next start. */
  stop(): Promise<void>;
}

type OnStop = (close: () => unknown) => void;

export async function runService(inputs: ServiceInputs): Promise<Service> {
  const closers: (() => unknown)[] = [];
  let stopped: Promise<void> | undefined;
  const stop = (): Promise<void> => {
    stopped ??= (async () => {
      for (const close of closers.toReversed()) await close();
    })();
    return stopped;
  };
  try {
    return { ...(await assemble(inputs, (close) => closers.push(close))), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function assemble(inputs: ServiceInputs, onStop: OnStop): Promise<Omit<Service, 'stop'>> {
  const { config, logger } = inputs;
  const halves = halvesOf(config);
  checkSecurity(config, halves.events);
  const manifests = halves.operator ? await prepareManifests(inputs, onStop) : undefined;
  // Before the watches: the API server cannot list a mirror that is stored as v1alpha1 until it can convert it.
  const webhooks = manifests && (await startWebhookListener({ ...inputs, surroundings: manifests.registry }));
  onStop(() => webhooks?.close());
  const metrics = new Metrics();
  const onUnreadable = (what: string): void => {
    metrics.unreadable.inc();
    logger.error({ what }, 'set aside something stored that cannot be read');
  };

  const storeOptions = {
    queue: config.queue,
    dataDir: config.dataDir,
    env: inputs.env,
    logger,
    onUnreadable,
  };
  const fullStore = manifests && (await openStore(storeOptions));
  const store = fullStore ?? (await openQueue(storeOptions));
  onStop(() => store.close());
  if (manifests && fullStore) {
    LockoutGuard.shared(manifests).keepIn(fullStore);
    CallLimits.shared(manifests).keepIn(fullStore);
  }

  let phase: string | undefined = 'starting';
  let operator: Operator | undefined;
  const ownQueue = ['embedded', 'memory'].includes(config.queue.type);
  const standby = (): string | undefined => (ownQueue && operator?.standingBy ? STANDING_BY : undefined);
  const health = new QueueHealth(store, () => operator?.batchesHandled);
  onStop(() => health.stop());
  metrics.onScrape(async () => {
    metrics.healthy.set({ part: 'store' }, Number(!store.fault() && !health.fault()));
    metrics.healthy.set({ part: 'watch' }, Number(!manifests?.fault()));
    await health.sample();
    metrics.queueDepth.set(health.depth);
  });
  const unhealthy = (): string[] =>
    [health.fault(), manifests?.fault()].filter((fault) => fault !== undefined);
  const unready = (): string[] => [phase, store.fault(), standby()].filter((fault) => fault !== undefined);
  const probes = await startProbeListener(config, { metrics, unhealthy, unready }, logger);
  onStop(() => probes.close());

  const concurrency = config.operator.workerPoolSize;
  const prepared =
    manifests &&
    fullStore &&
    (await prepareOperator(
      manifests,
      {
        store: fullStore,
        concurrency,
        logger,
        metrics,
        onUnreadable,
        trusts: (namespace) => !manifests.registry.policyFor(namespace),
      },
      onStop,
    ));
  operator = prepared?.operator;

  const sink: HintSink = {
    publish: (batch) =>
      standby() ? Promise.reject(new SyncError('Unavailable', STANDING_BY)) : store.queue.publish(batch),
  };
  const ingest = halves.events
    ? { sink, observer: ingestMeter(metrics, config.log.events ? logger : undefined) }
    : undefined;
  const main = await startMainListener(config, { ingest, operator, logger });
  onStop(() => main?.close());
  // Only now, so that a service which cannot take its HTTP ports has written nothing.
  prepared?.begin();
  const socket = ingest && (await startAuditSocket(config, ingest, logger));
  onStop(() => socket?.close());

  phase = undefined;
  onStop(() => {
    phase = 'stopping';
  });
  const addresses = {
    url: main?.url,
    metricsUrl: probes.url,
    socketPort: socket?.port,
    webhooksUrl: webhooks?.url,
  };
  logger.info(
    { ...addresses, ...halves, queue: config.queue.type, syncs: operator?.resources().length },
    'ready',
  );
  return addresses;
}

interface Manifests {
  readonly registry: Registry;
  readonly compiler: Compiler;
  readonly shared: DriverContext['shared'];
  readonly lease: LeaseChoice | undefined;
  fault(): string | undefined;
}

/** Fails early, before a port or the data folder is taken. */
async function prepareManifests(inputs: ServiceInputs, onStop: OnStop): Promise<Manifests> {
  const { config, env, logger, leaderElection } = inputs;
  const { type, params } = config.operator.backend;
  const namespace = await ownNamespace((name) => env[name]);
  const environment = createCompileEnvironment(inputs, (cluster: Cluster): Registry => {
    if (type === 'kubernetes') return new ClusterRegistry(cluster, namespace, inputs);
    if (params.path) return new FileRegistry(params.path, logger);
    throw new UsageError('operator.backend.type is file: name the manifests in operator.backend.params.path');
  });
  onStop(() => environment.close());
  const { cluster, surroundings: registry } = environment;
  if (type === 'kubernetes' || leaderElection) {
    await cluster.client.credentials().catch(({ message }: Error) => {
      throw new UsageError(
        leaderElection ? message : `${message}. For manifests in files, add --manifests PATH`,
      );
    });
  }
  const lease = leaderElection && {
    client: cluster.client,
    namespace: leaderElection.namespace || namespace || 'default',
    name: leaderElection.id || DEFAULT_LEASE,
  };
  return {
    registry,
    lease,
    shared: environment.shared,
    compiler: new Compiler(environment),
    fault: () => registry.fault() ?? cluster.fault(),
  };
}

async function prepareOperator(
  { registry, compiler, lease }: Manifests,
  options: OperatorOptions,
  onStop: OnStop,
): Promise<{ operator: Operator; begin(): void }> {
  const operator = new Operator({ ...options, unreadManifests: () => registry.unread() });
  // Leadership is given up last, so that the next leader does not write beside this one.
  let leadership: Subscription | undefined;
  onStop(() => leadership?.stop());
  onStop(() => Promise.all([registry.stop(), operator.stop()]));
  await loadVaultClient();
  await registry.start(compiler, operator);
  return {
    operator,
    begin() {
      leadership = takePart(operator, options.store, lease, options.logger);
    },
  };
}
