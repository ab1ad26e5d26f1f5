import { SyncError } from '../../base/errors.js';
import type { Slots } from '../../base/slots.js';
import type { EngineEvent, PassReport } from '../../model/events.js';
import { failureOf } from '../../model/failure.js';
import { takeInventory } from './inventory.js';
import type { Itinerary } from './itinerary.js';
import type { Lane } from './lane.js';
import { emptyListing, type Listing } from './listing.js';
import type { RoutineOptions } from './routine-sweep.js';
import { type LaneResult, type RunSummary, RunTally } from './run-summary.js';
import { Schedule } from './schedule.js';
import { SecretCount } from './secret-count.js';
import { type OnOutcome, Sweep, type SweepOrder } from './sweep.js';

const DELAY_CHECK_MS = 1000;

export interface SweeperOptions extends RoutineOptions {
  /** Limits how many syncs set out at once. Until its turn comes, a sweep is no more than a request. */
  readonly starts: Slots;
}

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
export class Sweeper {
  readonly #options: SweeperOptions;
  readonly #requests = new Map<Lane, Request[]>();
  readonly #running = new Set<Lane>();
  readonly #rounds = new Set<Promise<void>>();
  readonly #secrets: SecretCount;
  /** Only the leader has one. */
  #schedule: Schedule | undefined;
  #awaitsTurn = false;

  constructor(options: SweeperOptions) {
    this.#options = options;
    this.#secrets = new SecretCount(options.sync);
  }

  /** At full speed. */
  get sweeping(): boolean {
    return this.#running.size + this.#requests.size > 0;
  }

  /** Sweeps now, and from then on checks every target in each of the sync's intervals. */
  startSchedule(first: SweepOrder): void {
    const { lanes, stopping } = this.#options;
    this.#schedule ??= new Schedule(this.#options, {
      request: (order) => this.request(order),
      requestIdle: (order) =>
        this.request(
          order,
          lanes.filter((lane) => !this.#running.has(lane)),
        ),
      list: () => this.#options.starts.run(() => this.#list(performance.now())),
      describe: (listing) => this.#secrets.explained(listing, stopping),
    });
    this.request(first);
  }

  /** A sweep that is under way is cut short. */
  stopSchedule(): void {
    if (this.#schedule) this.#track(this.#schedule.stop());
    this.#schedule = undefined;
  }

  /** Requests that are waiting merge. */
  request(order: SweepOrder, lanes = this.#options.lanes): void {
    for (const lane of lanes) this.#enqueue(lane, order);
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
    this.#options.emit({ type: 'removedEverything', sync: this.#options.sync.id });
    return summary;
  }

  /** Call for each of the sync's passes, on whichever worker. */
  hear(report: PassReport): void {
    if (this.#schedule || this.sweeping) this.#secrets.take(report);
  }

  /** Call after `stopping` has aborted. */
  async finished(): Promise<void> {
    this.stopSchedule();
    while (this.#rounds.size > 0) await Promise.all(this.#rounds);
  }

  async #follow(order: SweepOrder | undefined): Promise<RunSummary> {
    const tally = new RunTally(this.#options.sync, { sweeps: true });
    const results = await Promise.all(
      this.#options.lanes.map((lane) => {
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
    this.#track(Promise.resolve().then(() => this.#options.starts.run(() => this.#startDue())));
  }

  async #startDue(): Promise<void> {
    this.#awaitsTurn = false;
    const due: [Lane, Request][] = [];
    for (const [lane, requests] of this.#requests) {
      const request = this.#running.has(lane) ? undefined : requests.shift();
      if (!request) continue;
      if (requests.length === 0) this.#requests.delete(lane);
      this.#running.add(lane);
      due.push([lane, request]);
    }
    const sweeps = due.filter(([, { order }]) => order);
    const removals = due.filter(([, { order }]) => !order);
    await Promise.all([
      sweeps.length > 0 && this.#sweepRound(sweeps),
      removals.length > 0 && this.#removalRound(removals),
    ]);
  }

  async #sweepRound(requests: readonly [Lane, Request][]): Promise<void> {
    const { sync, emit, stopping } = this.#options;
    const startedAt = performance.now();
    const schedule = this.#schedule;
    // The next leader sweeps from the start, and what this one found must not be acted on or told beside that.
    const isCutShort = (): boolean =>
      stopping.aborted || (schedule !== undefined && schedule !== this.#schedule);
    const tell = (event: EngineEvent): void => (isCutShort() ? undefined : emit(event));
    const order = requests.map(([, request]) => request.order ?? {}).reduce(merged);
    if (!order.routine) this.#secrets.forgetCause();
    void schedule?.makeWayFor(requests.map(([lane]) => lane));

    tell({ type: 'sweepStarted', sync: sync.id });
    const watch = setInterval(() => {
      if (requests.some(([lane]) => lane.unsettled)) tell({ type: 'delayed', sync: sync.id });
    }, DELAY_CHECK_MS);
    let failure: LaneResult['failure'];
    const askedAtMs = Math.max(...requests.map(([, request]) => request.askedAtMs));
    await this.#travel(
      requests,
      () => this.#list(askedAtMs),
      isCutShort,
      (lane, { itinerary, listing, ...result }) => {
        failure ??= result.failure;
        const durationMs = performance.now() - startedAt;
        tell({ type: 'laneSwept', sync: sync.id, route: lane.route.id, durationMs, ...result });
        if (isCutShort()) return;
        if (itinerary && listing) schedule?.swept(lane, itinerary, listing, startedAt);
        else schedule?.requestAfterInterval();
        if (result.failure)
          schedule?.sweepOnceListed(order, { calls: listing?.calls ?? 0, failure: result.failure });
      },
    );
    clearInterval(watch);
    tell({ type: 'sweepFinished', sync: sync.id, failure, durationMs: performance.now() - startedAt });
  }

  async #removalRound(requests: readonly [Lane, Request][]): Promise<void> {
    // A check that is still on its way would write a copy again.
    const checksEnded = this.#schedule?.makeWayFor(requests.map(([lane]) => lane));
    const list = async (): Promise<Listing> => {
      await checksEnded;
      return emptyListing();
    };
    const isCutShort = (): boolean => this.#options.stopping.aborted;
    await this.#travel(requests, list, isCutShort, () => this.#schedule?.requestAfterInterval());
  }

  async #travel(
    requests: readonly [Lane, Request][],
    list: () => Promise<Listing>,
    isCutShort: () => boolean,
    onEnd: (lane: Lane, ending: Ending) => void,
  ): Promise<void> {
    const prepare = async (): Promise<Sweep> => {
      const inventory = await takeInventory(this.#options, await list());
      return new Sweep(this.#options, {
        inventory,
        isCutShort,
        listAgain: () => this.#list(performance.now()),
      });
    };
    let prepared: Promise<Sweep> | undefined;
    const travels = requests.map(async ([lane, { order, tallies, waiting }]) => {
      const onOutcome: OnOutcome = (outcome, last) => {
        for (const tally of tallies) tally.add(outcome, last);
      };
      const ending = await this.#attempt(isCutShort, async () => {
        prepared ??= prepare();
        const sweep = await prepared;
        if (!order) return sweep.removeEverything(lane, onOutcome);
        const result = await sweep.run(lane, order, onOutcome);
        return { ...result, ...(await this.#count(sweep.inventory, result)), listing: sweep.inventory };
      });
      this.#running.delete(lane);
      onEnd(lane, ending);
      for (const resolve of waiting) resolve(ending);
      // Lanes that end together set out together again.
      if (this.#requests.has(lane)) setImmediate(() => this.#awaitTurn());
    });
    await Promise.all(travels);
  }

  async #count(listing: Listing, { failure, held }: LaneResult): Promise<LaneResult> {
    if (failure) return {};
    return held
      ? { secrets: this.#secrets.of(listing) }
      : this.#secrets.explained(listing, this.#options.stopping);
  }

  /** Work that was cut short counts as failed, so that no caller takes it for complete. */
  async #attempt(isCutShort: () => boolean, work: () => Promise<Ending>): Promise<Ending> {
    const { sync, stopping } = this.#options;
    try {
      const ending = isCutShort() ? undefined : await work();
      if (ending && !isCutShort()) return ending;
      const cause = stopping.aborted ? 'the sync was stopped or edited' : 'another worker became the leader';
      throw new SyncError('Unavailable', `${cause} meanwhile`);
    } catch (error) {
      return { failure: failureOf(sync.pattern.text, error) };
    }
  }

  #list(notBefore: number): Promise<Listing> {
    const { lister, sync, stopping } = this.#options;
    return lister.list(sync, { signal: stopping, notBefore });
  }

  #track(round: Promise<void>): void {
    const tracked = round.finally(() => this.#rounds.delete(tracked));
    this.#rounds.add(tracked);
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
