import { SyncError } from '../../base/errors.js';
import type { Scope } from '../../base/scope.js';
import { SparseMap } from '../../base/sparse-map.js';
import type { EngineEvent, PassReport } from '../../model/events.js';
import { failureOf } from '../../model/failure.js';
import { takeInventory } from './inventory.js';
import type { Itinerary } from './itinerary.js';
import type { Lane } from './lane.js';
import { emptyListing, type Listing } from './listing.js';
import { type LaneResult, type RunSummary, RunTally } from './run-summary.js';
import { Schedule, type ScheduleOwner } from './schedule.js';
import { SecretCount } from './secret-count.js';
import { DELAY_CHECK_MS, type OnOutcome, Sweep, type SweepOrder } from './sweep.js';
import type { SweepContext } from './sweep-context.js';

/** What one lane has been asked to do, by one caller or several. */
interface Request {
  /** Undefined for a removal of all that the lane wrote. */
  order: SweepOrder | undefined;
  /** By `performance.now()`, when it was last asked for. */
  askedAtMs: number;
  readonly tallies: RunTally[];
  readonly waiting: ((result: LaneResult) => void)[];
}

/** How one lane's sweep ended. It has no itinerary if it could not set out. */
type Ending = LaneResult & { readonly itinerary?: Itinerary; readonly listing?: Listing };

/**
 * Runs the full-speed sweeps of one sync. A lane has one sweep at a time and waits for no other lane; those
 * that are due together share a listing.
 */
export class Sweeper implements ScheduleOwner {
  readonly secrets: SecretCount;
  readonly #context: SweepContext;
  readonly #scope: Scope;
  readonly #requests = new SparseMap<Lane, Request[]>();
  readonly #running = new SparseMap<Lane, Request>();
  /** Only the leader has one. */
  #schedule: Schedule | undefined;
  #awaitsTurn = false;

  /** `scope` is stopped with the sync, and `stopSchedule` is then to be called too. */
  constructor(context: SweepContext, scope: Scope) {
    this.secrets = new SecretCount(context.sync);
    this.#context = context;
    this.#scope = scope;
  }

  /** At full speed. */
  get sweeping(): boolean {
    return this.#running.size + this.#requests.size > 0;
  }

  /** Sweeps now, and from then on checks every target in each of the sync's intervals. */
  startSchedule(first: SweepOrder): void {
    this.#schedule ??= new Schedule(this.#context, this);
    this.request(first);
  }

  /** Cuts short a sweep that is under way, and drops those that no caller waits for: the next leader has its own. */
  async stopSchedule(): Promise<void> {
    const schedule = this.#schedule;
    this.#schedule = undefined;
    for (const [lane, requests] of this.#requests)
      if (requests.every(({ waiting }) => waiting.length === 0)) this.#requests.delete(lane);
    await schedule?.stop();
  }

  /** Requests that are waiting merge. */
  request(order: SweepOrder): void {
    for (const lane of this.#context.lanes) this.#enqueue(lane, order);
  }

  requestIdle(order: SweepOrder): void {
    for (const lane of this.#context.lanes) if (!this.#running.has(lane)) this.#enqueue(lane, order);
  }

  /** For a reason that may come many times in a row. */
  requestSoon(): void {
    this.#schedule?.requestSoon();
  }

  /** Resolves with the outcome of a sweep that began after the call. */
  sweep(order: SweepOrder): Promise<RunSummary> {
    return this.#follow(order);
  }

  async removeEverything(): Promise<RunSummary> {
    const summary = await this.#follow(undefined);
    this.#context.services.emit({ type: 'removedEverything', sync: this.#context.sync.id });
    return summary;
  }

  /** Call for each of the sync's passes, on whichever worker. */
  hear(report: PassReport): void {
    if (this.#schedule || this.sweeping) this.secrets.take(report);
    this.#schedule?.hear(report);
  }

  async #follow(order: SweepOrder | undefined): Promise<RunSummary> {
    const tally = new RunTally(this.#context.sync, { sweeps: true });
    const results = await Promise.all(
      this.#context.lanes.map((lane) => {
        const request = this.#enqueue(lane, order);
        request.tallies.push(tally);
        return new Promise<LaneResult>((resolve) => request.waiting.push(resolve));
      }),
    );
    const failure = results.find((result) => result.failure)?.failure;
    return tally.summary({ ...results[0], failure, held: results.find(({ held }) => held)?.held });
  }

  #enqueue(lane: Lane, order: SweepOrder | undefined): Request {
    const requests = this.#requests.get(lane) ?? [];
    this.#requests.set(lane, requests);
    const last = requests.at(-1);
    if (last?.order && order) {
      last.order = merged(last.order, order);
      last.askedAtMs = performance.now();
      return last;
    }
    const request = { order, askedAtMs: performance.now(), tallies: [], waiting: [] };
    requests.push(request);
    this.#awaitTurn();
    return request;
  }

  #awaitTurn(): void {
    if (this.#awaitsTurn) return;
    this.#awaitsTurn = true;
    // Not at once, so that requests which are made together set out together.
    queueMicrotask(() => void this.#context.services.starts.run(() => this.#startDue()));
  }

  async #startDue(): Promise<void> {
    this.#awaitsTurn = false;
    const due: [Lane, Request][] = [];
    for (const [lane, requests] of this.#requests) {
      const request = this.#running.has(lane) ? undefined : requests.shift();
      if (!request) continue;
      if (requests.length === 0) this.#requests.delete(lane);
      this.#running.set(lane, request);
      due.push([lane, request]);
    }
    const sweeps = due.filter(([, { order }]) => order);
    const removals = due.filter(([, { order }]) => !order);
    const scope = this.#schedule?.scope ?? this.#scope;
    await Promise.all([
      sweeps.length > 0 && scope.run((stopping) => this.#sweepRound(sweeps, stopping)),
      removals.length > 0 && this.#scope.run((stopping) => this.#removalRound(removals, stopping)),
    ]);
  }

  async #sweepRound(requests: readonly [Lane, Request][], stopping: AbortSignal): Promise<void> {
    const { sync, services } = this.#context;
    const startedAt = performance.now();
    const schedule = this.#schedule;
    const tell = (event: EngineEvent): void => (stopping.aborted ? undefined : services.emit(event));
    const order = requests.map(([, request]) => request.order ?? {}).reduce(merged);
    if (!order.routine) this.secrets.forgetCause();
    void schedule?.makeWayFor(requests.map(([lane]) => lane));

    tell({ type: 'sweepStarted', sync: sync.id });
    const watch = setInterval(() => {
      if (requests.some(([lane]) => lane.unsettled)) tell({ type: 'delayed', sync: sync.id });
    }, DELAY_CHECK_MS);
    let failure: LaneResult['failure'];
    const notBefore = Math.max(...requests.map(([, request]) => request.askedAtMs));
    const list = (): Promise<Listing> => services.lister.list(sync, { signal: stopping, notBefore });
    await this.#travel(requests, list, stopping, (lane, { itinerary, listing, ...result }) => {
      failure ??= result.failure;
      const durationMs = performance.now() - startedAt;
      tell({ type: 'laneSwept', sync: sync.id, route: lane.route.id, durationMs, ...result });
      if (stopping.aborted || !schedule) return;
      if (itinerary && listing) schedule.swept(lane, itinerary, listing, startedAt);
      else schedule.requestAfterInterval();
      if (result.failure)
        schedule.sweepOnceListed(order, { calls: listing?.calls ?? 0, failure: result.failure });
    });
    clearInterval(watch);
    tell({ type: 'sweepFinished', sync: sync.id, failure, durationMs: performance.now() - startedAt });
  }

  async #removalRound(requests: readonly [Lane, Request][], stopping: AbortSignal): Promise<void> {
    // A check that is still on its way would write a copy again.
    await this.#schedule?.makeWayFor(requests.map(([lane]) => lane));
    await this.#travel(
      requests,
      async () => emptyListing(),
      stopping,
      () => this.#schedule?.requestAfterInterval(),
    );
  }

  async #travel(
    requests: readonly [Lane, Request][],
    list: () => Promise<Listing>,
    stopping: AbortSignal,
    onEnd: (lane: Lane, ending: Ending) => void,
  ): Promise<void> {
    const { sync, services } = this.#context;
    const listAgain = (): Promise<Listing> =>
      services.lister.list(sync, { signal: stopping, notBefore: performance.now() });
    const prepare = async (): Promise<Sweep> => {
      const inventory = await takeInventory(this.#context, await list(), stopping);
      return new Sweep(this.#context, { inventory, listAgain, stopping, scope: this.#scope });
    };
    let prepared: Promise<Sweep> | undefined;
    const travels = requests.map(async ([lane, { order, tallies, waiting }]) => {
      const onOutcome: OnOutcome = (outcome, last) => {
        for (const tally of tallies) tally.add(outcome, last);
      };
      const ending = await this.#attempt(stopping, async () => {
        prepared ??= prepare();
        const sweep = await prepared;
        if (!order) return sweep.removeEverything(lane, onOutcome);
        const result = await sweep.run(lane, order, onOutcome);
        return {
          listing: sweep.inventory,
          ...result,
          ...(await this.#count(sweep.inventory, result, stopping)),
        };
      });
      this.#running.delete(lane);
      onEnd(lane, ending);
      for (const resolve of waiting) resolve(ending);
      // Lanes that end together set out together again.
      if (this.#requests.has(lane)) setImmediate(() => this.#awaitTurn());
    });
    await Promise.all(travels);
  }

  async #count(listing: Listing, { failure, held }: LaneResult, stopping: AbortSignal): Promise<LaneResult> {
    if (failure) return {};
    return held ? { secrets: this.secrets.of(listing) } : this.secrets.explained(listing, stopping);
  }

  /** Work that was cut short counts as failed, so that no caller takes it for complete. */
  async #attempt(stopping: AbortSignal, work: () => Promise<Ending>): Promise<Ending> {
    const failed = (error: unknown): Ending => ({
      failure: failureOf(this.#context.sync.pattern.text, error),
    });
    const ending = stopping.aborted ? {} : await work().catch(failed);
    if (!stopping.aborted) return ending;
    const cause = this.#scope.stopped ? 'the sync was stopped or edited' : 'another worker became the leader';
    return failed(new SyncError('Unavailable', `${cause} meanwhile`));
  }
}

function merged(earlier: SweepOrder, later: SweepOrder): SweepOrder {
  return {
    routine: earlier.routine && later.routine,
    force: earlier.force || later.force,
    confirmDeletes: earlier.confirmDeletes || later.confirmDeletes,
    confirmCode: later.confirmCode ?? earlier.confirmCode,
    onCounted: earlier.onCounted ?? later.onCounted,
  };
}
