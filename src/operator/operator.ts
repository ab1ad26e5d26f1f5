import { EventEmitter } from 'node:events';
import type { Logger } from '../base/logger.js';
import { Engine, type EngineOptions, IDLE } from '../engine/engine.js';
import type { Runner } from '../engine/schedule/runner.js';
import type { SweepOrder } from '../engine/schedule/sweep.js';
import { ownerName, type Resource } from '../manifest/resource.js';
import type { SyncStatus } from '../manifest/status-schema.js';
import type { EngineEvent } from '../model/events.js';
import type { Store } from '../store/contract.js';
import { Copies } from './copies.js';
import { Notifier } from './notifier.js';
import { Board } from './report/board.js';
import { reportedOf } from './report/copy-state.js';
import { refreshGauges } from './report/gauges.js';
import type { Metrics } from './report/metrics.js';
import { OutcomeLog } from './report/outcome-log.js';
import { meterOutcome } from './report/outcome-meter.js';
import { ShipperWatch } from './report/shipper-watch.js';
import { Trend } from './report/trend.js';
import { WorkerLink, type WorkerNote } from './worker-link.js';

const CALL_GRACE_MS = 5000;
const CONFLICT_RETRY_MS = 500;

export interface OperatorOptions extends Pick<EngineOptions, 'concurrency' | 'onUnreadable' | 'trusts'> {
  readonly store: Store;
  readonly logger: Logger;
  readonly metrics: Metrics;
  /** Why some manifests may be missing from those that were put, so that their copies only seem to be orphans. */
  unreadManifests?(): string | undefined;
}

interface OperatorEvents {
  leading: [leading: boolean];
  /** Something worth a Kubernetes Event that status does not show. */
  happened: [id: string, reason: string, message: string];
}

/** The half that syncs: resources go in, the engine runs them, and its outcomes become status and notices. */
export class Operator extends EventEmitter<OperatorEvents> {
  stopped = false;
  readonly board: Board;
  readonly outcomes: OutcomeLog;
  readonly shippers: ShipperWatch;
  readonly trend = new Trend();
  readonly #options: OperatorOptions;
  readonly #notifier: Notifier;
  readonly #link: WorkerLink | undefined;
  /** As the leader last told them, while another process leads. */
  readonly #toldStatus = new Map<string, SyncStatus>();
  readonly #unfollow = new Map<string, () => void>();
  /** Undefined on a standby. */
  #engine: Engine | undefined;
  #stoodDown: Promise<unknown> = Promise.resolve();
  #leading = false;
  #conflictsTimer: NodeJS.Timeout | undefined;

  constructor(options: OperatorOptions) {
    super();
    const { store, logger, metrics } = options;
    this.#options = options;
    this.#link = store.coordination && new WorkerLink(store.coordination, (note) => this.#hear(note));
    this.board = new Board({
      notes: store.ledger,
      activity: (id) => this.#engine?.activity(id) ?? IDLE,
      requestSweep: (id) => this.#engine?.requestSweep(id),
      orphans: (id) => this.#engine?.orphans.countOf(id) ?? 0,
      hearing: (sync) => this.shippers.hearing(sync),
    });
    this.outcomes = new OutcomeLog(logger);
    this.shippers = new ShipperWatch(logger, metrics, () => this.board.reviewAll());
    this.#notifier = new Notifier(logger, (outcome) => metrics.notices.inc({ outcome }));
    this.board.on('changed', (id) => this.#tellStatus(id));
    this.board.on('announcement', (resource, announcement) =>
      this.#notifier.send(resource, this.status(resource.id), announcement),
    );
    metrics.onScrape(() => refreshGauges(metrics, this, this.#engine));
  }

  get leading(): boolean {
    return this.#leading;
  }

  get standingBy(): boolean {
    return this.#engine === undefined;
  }

  /** Undefined on a standby, which takes none. */
  get batchesHandled(): number | undefined {
    return this.#engine?.batchesHandled;
  }

  /** Adds a resource, or replaces the one of the same id. */
  put(resource: Resource): void {
    this.board.put(resource);
    this.#register(resource);
    this.#follow(resource);
    this.#resumeNotices(resource);
    this.#retryConflictsSoon();
    if (this.#leading && resource.sync)
      this.#options.logger.info({ sync: ownerName(resource) }, 'loaded a manifest');
  }

  /** What the resource wrote stays. */
  remove(id: string): void {
    const resource = this.board.state(id)?.resource;
    if (!resource) return;
    this.#stopFollowing(id);
    this.#engine?.unregister(id);
    this.board.remove(id);
    this.#toldStatus.delete(id);
    this.#retryConflictsSoon();
    this.#options.metrics.forget({ namespace: resource.namespace, name: resource.name });
    this.#options.logger.info({ sync: ownerName(resource) }, 'a manifest was removed');
  }

  /** Shows in status that a newer version of a running resource has an error. */
  flagBrokenEdit(id: string, problem: string | undefined): void {
    const state = this.board.state(id);
    if (state) state.brokenEdit = problem;
  }

  /** A Secret or ConfigMap changed. It is read at each use, so this only spares a failing sync its backoff. */
  referenceChanged(key: string): void {
    if (!this.#leading) return;
    for (const { id, references } of this.resources()) {
      if (references.has(key) && this.board.state(id)?.failing) this.#engine?.requestSweep(id);
    }
  }

  resources(): Resource[] {
    return this.board.ids().flatMap((id) => this.board.state(id)?.resource ?? []);
  }

  status(id: string): SyncStatus | undefined {
    const status = (!this.#leading && this.#toldStatus.get(id)) || this.board.status(id);
    return status && { ...this.board.state(id)?.resource.ownStatus?.(status), ...status };
  }

  /** For a sweep, a manual sync or a clean-up. Undefined for a resource that has errors, and on a standby. */
  runner(id: string): Runner | undefined {
    return this.#engine?.runner(id);
  }

  /** Undefined on a standby. */
  copies(): Copies | undefined {
    const engine = this.#engine;
    const onPruned = (): void => {
      this.#link?.send({ note: 'pruned' });
      this.board.reviewAll();
    };
    return engine && new Copies({ engine, board: this.board, logger: this.#options.logger, onPruned });
  }

  unreadManifests(): string | undefined {
    return this.#options.unreadManifests?.();
  }

  async hasWritten(id: string): Promise<boolean> {
    for await (const _claim of this.#options.store.ledger.claimsOf(id)) return true;
    return false;
  }

  /** Each source Vault, with when its audit log was last heard from. */
  sourceVaults(): Map<string, number | undefined> {
    const addresses = this.resources().flatMap(({ sync }) => sync?.tenant?.address ?? []);
    return new Map(addresses.map((address) => [address, this.shippers.lastHeardAtMs(address)]));
  }

  /** Begins to deliver. Put the known resources first. */
  start(inCharge?: () => boolean): void {
    this.#engine = new Engine({
      ...this.#options,
      inCharge,
      emit: (event) => this.#take(event, false),
      reported: (hop) => {
        const [state, status] = [this.board.state(hop.sync.id), this.status(hop.sync.id)];
        return state && status && reportedOf(hop, state, status);
      },
      askLeaderToSweep: (sync) => this.#link?.send({ note: 'sweep', sync }),
    });
    for (const resource of this.resources()) this.#register(resource);
    this.#engine.start(this.#options.store.queue);
    this.#link?.send({ note: 'joined' });
  }

  /** The leader sweeps, keeps status and sends notices. */
  setLeading(leading: boolean, firstSweep?: SweepOrder): void {
    if (leading === this.#leading || this.stopped) return;
    this.#leading = leading;
    this.board.setLeading(leading);
    if (!leading) this.#notifier.standDown();
    for (const resource of this.resources()) {
      this.#follow(resource);
      this.#resumeNotices(resource);
    }
    this.#engine?.setLeading(leading, firstSweep);
    this.emit('leading', leading);
  }

  /** Drops all work at once, until `start` is called again. */
  standDown(): Promise<unknown> {
    this.setLeading(false);
    this.#stoodDown = Promise.all([this.#stoodDown, this.#engine?.stop(0)]);
    this.#engine = undefined;
    return this.#stoodDown;
  }

  async stop(): Promise<void> {
    this.stopped = true;
    for (const id of [...this.#unfollow.keys()]) this.#stopFollowing(id);
    await Promise.all([this.#stoodDown, this.#engine?.stop(CALL_GRACE_MS)]);
    await this.board.stop();
    await Promise.all([this.#link?.stop(), this.#notifier.stop()]);
  }

  /** A change to one manifest may have freed a target that another is waiting for. */
  #retryConflictsSoon(): void {
    if (!this.#leading) return;
    this.#conflictsTimer ??= setTimeout(() => {
      this.#conflictsTimer = undefined;
      for (const id of this.board.ids()) if (this.board.state(id)?.inConflict) this.#engine?.requestSweep(id);
    }, CONFLICT_RETRY_MS).unref();
  }

  #resumeNotices(resource: Resource): void {
    if (this.#leading)
      this.#notifier.resume(resource, this.#options.store.ledger, () => this.status(resource.id));
  }

  #register(resource: Resource): void {
    this.#engine?.register(
      { id: resource.id, owner: ownerName(resource), sync: resource.sync },
      resource.hash,
    );
  }

  #follow({ id, sync, follow }: Resource): void {
    this.#stopFollowing(id);
    if (!this.#leading || !follow || sync?.suspended) return;
    const unfollow = follow({
      sourceChanged: (path) => this.runner(id)?.sourceChanged(path),
      targetChanged: (name, path) => this.runner(id)?.targetChanged(name, path),
      sweep: () => this.#engine?.requestSweep(id),
      happened: (reason, message) => this.emit('happened', id, reason, message),
    });
    this.#unfollow.set(id, unfollow);
  }

  #stopFollowing(id: string): void {
    this.#unfollow.get(id)?.();
    this.#unfollow.delete(id);
  }

  #take(event: EngineEvent, remote: boolean): void {
    // The leader's quiet passes are many, and its status says all that the others need of them.
    const quiet = event.type === 'pass' && !event.errand && !this.board.state(event.sync)?.isNews(event);
    if (!remote && !(this.#leading && quiet)) this.#link?.send({ note: 'event', event });
    if (event.type === 'heard') return this.shippers.take(event, remote);
    const state = this.board.state(event.sync);
    if (!state) return;
    this.board.take(event, remote);
    if (event.type === 'pass' && !state.resource.sync?.dryRun) this.trend.take(event);
    this.outcomes.take(event, state, remote);
    if (!remote) meterOutcome(this.#options.metrics, event, state);
    else if (event.type === 'pass') this.#engine?.hear(event);
  }

  #hear(note: WorkerNote): void {
    if (note.note === 'event') this.#take(note.event, true);
    else if (note.note === 'status') this.#toldStatus.set(note.sync, note.status);
    else if (note.note === 'pruned') void this.#recountOrphans();
    else if (!this.#leading) return;
    else if (note.note === 'sweep') this.#engine?.requestSweep(note.sync);
    else for (const id of this.board.ids()) this.#tellStatus(id);
  }

  async #recountOrphans(): Promise<void> {
    this.#engine?.orphans.manifestsChanged();
    await this.#engine?.orphans.recount();
    this.board.reviewAll();
  }

  #tellStatus(sync: string): void {
    const status = this.#link && this.board.status(sync);
    if (status) this.#link?.send({ note: 'status', sync, status });
  }
}
