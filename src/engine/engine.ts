import { setMaxListeners } from 'node:events';
import { pause } from '../base/backoff.js';
import { abortController } from '../base/scope.js';
import { Slots } from '../base/slots.js';
import type { WaitResult } from '../model/copy.js';
import type { EngineEvent, PassReport } from '../model/events.js';
import type { Hop } from '../model/flows.js';
import type { HintBatch } from '../model/hint.js';
import { isSweepLine, lineOf } from '../model/lines.js';
import type { Route, Sync } from '../model/sync.js';
import type { HintQueue, Store, Subscription } from '../store/contract.js';
import { Finder, type FinderOptions } from './copies/finder.js';
import { Pruner } from './copies/pruner.js';
import { waitForCopies } from './copies/wait.js';
import { Fights } from './deliver/fights.js';
import { type PassContext, runPass } from './deliver/pass.js';
import { RuleBook } from './deliver/rule-book.js';
import { SharedReads } from './deliver/shared-reads.js';
import { Wants } from './deliver/wants.js';
import { loginOf, placeOf } from './ownership/coverage.js';
import type { Registration } from './ownership/standing.js';
import { Peers } from './peers.js';
import { Digests } from './plan/digests.js';
import { BacklogPoller } from './schedule/backlog-poller.js';
import { Dispatcher, describeOrigin } from './schedule/dispatcher.js';
import type { Lane } from './schedule/lane.js';
import { Lanes } from './schedule/lanes.js';
import { Lister } from './schedule/listing.js';
import { Orphans } from './schedule/orphans.js';
import { Rota } from './schedule/rota.js';
import { Runner } from './schedule/runner.js';
import type { SweepOrder } from './schedule/sweep.js';
import type { SweepServices } from './schedule/sweep-context.js';

/** The service-wide limits on work in progress, as multiples of one destination's. */
const URGENT_POOL_FACTOR = 16;
const BACKGROUND_POOL_FACTOR = 4;
const POOL_SLOT_LIMIT_MS = 500;

export interface EngineOptions {
  readonly store: Pick<Store, 'backlog' | 'ledger' | 'digestKey' | 'coordination'>;
  /** Targets in progress at once for each destination. */
  readonly concurrency: number;
  emit(event: EngineEvent): void;
  onUnreadable(what: string): void;
  /** Asked before each call, where being in charge can lapse. */
  readonly inCharge?: (() => boolean) | undefined;
  /** Whether manifests in this namespace may do anything. Default: all may. */
  trusts?(namespace: string): boolean;
  /** There will be one sweep, and nothing here afterwards to retry what it leaves. */
  readonly oneOff?: boolean;
  reported?: FinderOptions['reported'];
  /** For a worker that does not lead: passes a request for a sweep to the one that does. */
  askLeaderToSweep?(sync: string): void;
}

export interface Activity {
  /** Live changes are on their way. */
  readonly delivering: boolean;
  /** The routes that they are on their way to, or where a sweep is writing or kept waiting. */
  readonly busyRoutes: ReadonlySet<string>;
  readonly sweeping: boolean;
}

export const IDLE: Activity = { delivering: false, busyRoutes: new Set(), sweeping: false };

/** Keeps the destinations of a changing set of syncs equal to their sources. */
export class Engine {
  batchesHandled = 0;
  readonly orphans: Orphans;
  readonly pruner: Pruner;
  readonly finder: Finder;
  readonly #options: EngineOptions;
  readonly #digests: Digests;
  readonly #reads = new SharedReads();
  readonly #fights = new Fights();
  readonly #rules: RuleBook;
  readonly #lanes: Lanes;
  readonly #sweeps: SweepServices;
  readonly #peers: Peers;
  readonly #wants: Wants;
  /** By the place of the source. */
  readonly #rotas = new Map<string, Rota>();
  readonly #runners = new Map<string, Runner>();
  readonly #retiring = new Set<Promise<void>>();
  readonly #stopping = abortController();
  readonly #dropping = abortController();
  readonly #poller: BacklogPoller;
  #dispatcher: Dispatcher | undefined;
  #consumer: Subscription | undefined;
  #polling: Promise<void> | undefined;
  #leading = false;

  constructor(options: EngineOptions) {
    const { store, concurrency, emit, onUnreadable, oneOff = false } = options;
    this.#options = options;
    this.#poller = new BacklogPoller(store.backlog, (line) => this.#lanes.drainOf(line));
    this.#digests = new Digests(store.digestKey);
    this.#rules = new RuleBook(options, this.#stopping.signal, this.#dropping.signal);
    this.#peers = new Peers(options.trusts ?? (() => true));
    const { flows } = this.#peers;
    const pool = (factor: number): Slots => new Slots(concurrency * factor, POOL_SLOT_LIMIT_MS);
    this.#lanes = new Lanes({
      flows,
      concurrency,
      onUnreadable,
      backlog: store.backlog,
      pools: { urgent: pool(URGENT_POOL_FACTOR), background: pool(BACKGROUND_POOL_FACTOR) },
      lends: store.coordination !== undefined && !oneOff,
      poller: this.#poller,
      passContext: (sync, route, stopping) => this.#passContext(sync, route, stopping),
      needsSweep: (id) => this.#sweepSoon(id),
      emit: (event) => {
        if (event.type === 'pass') this.hear(event);
        emit(event);
      },
    });
    this.#wants = new Wants(this.#digests);
    this.orphans = new Orphans({
      ledger: store.ledger,
      peers: this.#peers,
      digests: this.#digests,
      oneOff,
      requestSweep: (id) => this.#leading && this.#sweepSoon(id),
    });
    this.#sweeps = {
      oneOff,
      emit,
      ledger: store.ledger,
      orphans: this.orphans,
      digests: this.#digests,
      lister: new Lister(flows),
      starts: pool(BACKGROUND_POOL_FACTOR),
    };
    const stopping = this.#stopping.signal;
    const shared = {
      ledger: store.ledger,
      peers: this.#peers,
      orphans: this.orphans,
      digests: this.#digests,
      stopping,
    };
    this.pruner = new Pruner({
      ...shared,
      pass: (sync, route, job, asked) => runPass(this.#passContext(sync, route, stopping), job, asked),
    });
    this.finder = new Finder({
      ...shared,
      pruner: this.pruner,
      reported: (hop) => options.reported?.(hop),
      isBusy: (hop) => Boolean(this.#laneOf(hop)?.isBusyWith(hop.name)) || this.#hasOverflow(hop.route),
    });
  }

  /**
   * Adds or replaces a sync. While this engine leads, a new or edited one is swept at once. `manifest` tells this
   * version from any other, on every worker.
   */
  register(registration: Registration, manifest = ''): void {
    const { id, sync } = registration;
    this.unregister(id);
    this.#peers.add(registration);
    this.orphans.manifestsChanged();
    if (!sync || this.#stopping.signal.aborted) return;
    const lanes = this.#lanes.open(sync, manifest);
    const runner = new Runner({ sync, lanes, rota: this.#rotaOf(sync), services: this.#sweeps });
    this.#runners.set(id, runner);
    if (this.#leading && !sync.suspended) runner.sweeper.startSchedule({});
  }

  /** What the sync wrote stays, and its claims become orphans. */
  unregister(id: string): void {
    if (this.#peers.remove(id)) this.orphans.manifestsChanged(id);
    this.#dispatcher = undefined;
    const runner = this.#runners.get(id);
    if (!runner) return;
    this.#runners.delete(id);
    this.#lanes.forget(runner.lanes);
    this.#retire(runner.stop());
  }

  runner(id: string): Runner | undefined {
    return this.#runners.get(id);
  }

  /** Begins to take hints and parked jobs. Register the known syncs first. */
  start(queue: HintQueue): void {
    this.#consumer = queue.consume((batch) => this.#handle(batch));
    this.#polling = this.#poller.run(this.#stopping.signal);
  }

  /** Only the leader keeps the schedule of sweeps. */
  setLeading(leading: boolean, first: SweepOrder = { routine: true }): void {
    if (leading === this.#leading) return;
    this.#leading = leading;
    for (const runner of this.#runners.values()) {
      if (!leading) this.#retire(runner.sweeper.stopSchedule());
      else if (!runner.sync.suspended) runner.sweeper.startSchedule(first);
    }
  }

  requestSweep(id: string): void {
    const runner = this.#runners.get(id);
    if (!runner || runner.sync.suspended) return;
    if (this.#leading) runner.sweeper.request({ routine: true });
    else this.#options.askLeaderToSweep?.(id);
  }

  /** For the report of a pass, another worker's too. */
  hear(report: PassReport): void {
    this.#runners.get(report.sync)?.hear(report);
  }

  activity(id: string): Activity {
    const runner = this.#runners.get(id);
    const busy = runner?.lanes.filter((lane) => lane.busy || this.#hasOverflow(lane.route)) ?? [];
    const unsettled = runner?.lanes.filter((lane) => lane.unsettled) ?? [];
    const busyRoutes = new Set([...busy, ...unsettled].map(({ route }) => route.id));
    return { delivering: busy.length > 0, busyRoutes, sweeping: Boolean(runner?.sweeper.sweeping) };
  }

  /** Has the sources read now, and resolves when every copy is current or `deadline` aborts. */
  wait(paths: readonly string[], deadline: AbortSignal): Promise<WaitResult> {
    const context = {
      flows: this.#peers.flows,
      finder: this.finder,
      laneOf: (hop: Hop) => this.#laneOf(hop),
    };
    const signal = AbortSignal.any([deadline, this.#stopping.signal]);
    setMaxListeners(0, signal);
    return waitForCopies(context, paths, signal);
  }

  backlogSize(): number {
    return [...this.#poller.sizes].reduce((sum, [line, size]) => (isSweepLine(line) ? sum : sum + size), 0);
  }

  /** Begins no more calls, and gives those in flight `graceMs` to end. Unfinished work stays stored. */
  async stop(graceMs: number): Promise<void> {
    this.#stopping.abort();
    const consumed = this.#consumer?.stop();
    for (const [id, runner] of this.#runners) {
      this.#runners.delete(id);
      this.#retiring.add(runner.stop());
    }
    void pause(graceMs, this.#dropping.signal).then(() => this.#dropping.abort());
    await Promise.all([consumed, this.#polling, ...this.#retiring]);
    this.#dropping.abort();
    for (const rota of this.#rotas.values()) rota.stop();
    this.#reads.clear();
    this.#wants.clear();
  }

  #sweepSoon(id: string): void {
    if (this.#leading) this.#runners.get(id)?.sweeper.requestSoon();
    else this.requestSweep(id);
  }

  #rotaOf({ place }: Sync): Rota {
    const rota = this.#rotas.get(place) ?? new Rota();
    this.#rotas.set(place, rota);
    return rota;
  }

  #retire(ending: Promise<void>): void {
    const retiring = ending.finally(() => this.#retiring.delete(retiring));
    this.#retiring.add(retiring);
  }

  #hasOverflow(route: Route): boolean {
    return this.#poller.holdsJobs(lineOf(route, 'live'));
  }

  #laneOf({ sync, route }: Hop): Lane | undefined {
    return this.#runners.get(sync.id)?.lanes.find((lane) => lane.route === route);
  }

  #passContext(sync: Sync, route: Route, stopping: AbortSignal): PassContext {
    const { store } = this.#options;
    const { settings } = route.destination;
    return {
      sync,
      route,
      ledger: store.ledger,
      sharedLedger: store.coordination !== undefined,
      digests: this.#digests,
      settingsDigest: this.#digests.ofText(settings),
      peers: this.#peers,
      place: placeOf(sync, this.#digests),
      login: loginOf(route, this.#digests),
      wants: this.#wants,
      nudge: (other, path) => {
        if (!other.suspended && !this.#options.oneOff) this.#runners.get(other.id)?.sourceChanged(path);
      },
      reads: this.#reads,
      fights: this.#fights,
      rules: this.#rules.of(route, stopping),
    };
  }

  async #handle(batch: HintBatch): Promise<void> {
    if (this.#stopping.signal.aborted) throw new Error('stopping: the batch stays in the queue');
    this.#dispatcher ??= new Dispatcher([...this.#runners.values()]);
    const dispatcher = this.#dispatcher;
    const tenants = dispatcher.tenants.resolve(batch.origin);
    const dispatched = dispatcher.dispatch(tenants, batch);
    const seenAs = describeOrigin(batch.origin);
    this.#options.emit({
      type: 'heard',
      tenants,
      seenAs,
      hints: batch.hints.length,
      atMs: batch.receivedAtMs,
    });
    if (batch.lostEntries) for (const { sync } of dispatcher.runnersOf(tenants)) this.requestSweep(sync.id);
    await dispatched;
    this.batchesHandled++;
  }
}
