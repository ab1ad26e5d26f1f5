import { backoffMs, LONGEST_TIMER_MS } from '../../base/backoff.js';
import { Scope } from '../../base/scope.js';
import type { PassReport } from '../../model/events.js';
import type { PassOutcome } from '../deliver/pass.js';
import type { Itinerary } from './itinerary.js';
import type { Lane } from './lane.js';
import type { Listing } from './listing.js';
import { type RoutineOwner, RoutineSweep } from './routine-sweep.js';
import type { SecretCount } from './secret-count.js';
import type { SweepOrder } from './sweep.js';
import type { SweepContext } from './sweep-context.js';
import { Unexplained } from './unexplained.js';

const LEAST_SWEEP_GAP_MS = 100;
/** A listing of more calls than this, which lacks only a denied folder, is not retried between routine ones. */
const CHEAP_LISTING_CALLS = 100;

export interface ScheduleOwner {
  readonly secrets: SecretCount;
  request(order: SweepOrder): void;
  /** For the lanes that are not being swept at full speed already. */
  requestIdle(order: SweepOrder): void;
}

type ListingResult = Pick<Listing, 'calls' | 'failure'>;

/** What the leader does for one sync unasked: the routine sweep, and the full ones that it finds a need for. */
export class Schedule implements RoutineOwner {
  /** For all that ends when this worker ceases to lead. */
  readonly scope = new Scope();
  readonly #context: SweepContext;
  readonly #sweeper: ScheduleOwner;
  readonly #routine: RoutineSweep;
  #soonTimer: NodeJS.Timeout | undefined;
  #laterTimer: NodeJS.Timeout | undefined;
  #countTimer: NodeJS.Timeout | undefined;
  #unexplained: Unexplained | undefined;
  #listingTimer: NodeJS.Timeout | undefined;
  /** A sweep whose listing failed, to be made again when a listing is whole. */
  #owed: SweepOrder | undefined;
  #lastDurationMs = 0;
  #lastCountAtMs = -Infinity;

  constructor(context: SweepContext, sweeper: ScheduleOwner) {
    this.#context = context;
    this.#sweeper = sweeper;
    this.#routine = new RoutineSweep(context, this);
  }

  get secrets(): SecretCount {
    return this.#sweeper.secrets;
  }

  /** At most once in an interval, or a source with no audit log would never have a rest. */
  needsCount(outcome: PassOutcome): void {
    if (this.scope.stopped) return;
    const unexplained = this.#unexplained ?? new Unexplained();
    unexplained.add(outcome);
    this.#unexplained = unexplained;
    const { resyncIntervalMs } = this.#context.sync;
    const waitMs = Math.max(
      this.#routine.rhythm.slackMs,
      this.#lastCountAtMs + resyncIntervalMs - performance.now(),
    );
    this.#countTimer ??= after(waitMs, () => {
      [this.#countTimer, this.#unexplained] = [undefined, undefined];
      if (!unexplained.remains) return;
      this.#lastCountAtMs = performance.now();
      this.#sweeper.requestIdle({ routine: true });
    });
  }

  hear(report: PassReport): void {
    this.#unexplained?.hear(report);
  }

  listed(listing: ListingResult): void {
    if (listing.failure) this.sweepOnceListed({ routine: true }, listing);
    else this.#payOwed();
  }

  /** For lanes that set out at full speed. Resolves when their routine checks are over. */
  makeWayFor(lanes: readonly Lane[]): Promise<void> {
    if (lanes.length === this.#context.lanes.length) this.#forgetNeeds();
    return this.#routine.release(lanes);
  }

  /** The lane's full sweep, which began at `startedAtMs`, has ended. */
  swept(lane: Lane, itinerary: Itinerary, listing: Listing, startedAtMs: number): void {
    this.#lastDurationMs = Math.min(performance.now() - startedAtMs, this.#context.sync.resyncIntervalMs);
    this.#routine.adopt(lane, itinerary, listing, startedAtMs);
  }

  /** Such sweeps take no more than half of the time. */
  requestSoon(): void {
    this.#soonTimer ??= setTimeout(
      () => {
        this.#soonTimer = undefined;
        this.#sweeper.request({});
      },
      Math.max(LEAST_SWEEP_GAP_MS, 2 * this.#lastDurationMs),
    );
  }

  /** For a lane that has no routine checks: all that it wrote was removed, or its sweep could not set out. */
  requestAfterInterval(): void {
    this.#laterTimer ??= after(this.#context.sync.resyncIntervalMs, () => {
      this.#laterTimer = undefined;
      this.#sweeper.requestIdle({ routine: true });
    });
  }

  /** After a failed listing only the listing is retried, so one denied folder does not mean endless sweeps. */
  sweepOnceListed(order: SweepOrder, failed: ListingResult): void {
    this.#owed ??= { ...order, confirmDeletes: false };
    if (!this.#listingTimer) this.#retryListing(failed, 1);
  }

  async stop(): Promise<void> {
    clearTimeout(this.#soonTimer);
    this.#forgetNeeds();
    await Promise.all([this.scope.stop(), this.#routine.release(this.#context.lanes)]);
  }

  #forgetNeeds(): void {
    for (const timer of [this.#laterTimer, this.#countTimer, this.#listingTimer]) clearTimeout(timer);
    [this.#laterTimer, this.#countTimer, this.#listingTimer] = [undefined, undefined, undefined];
    [this.#owed, this.#unexplained] = [undefined, undefined];
  }

  #retryListing({ failure, calls }: ListingResult, failures: number): void {
    this.#listingTimer = undefined;
    if (!failure) return this.#payOwed();
    if (failure.reason === 'Denied' && calls > CHEAP_LISTING_CALLS) return;
    const { sync, services } = this.#context;
    const timer = setTimeout(async () => {
      const listing = await services.starts.run(() =>
        this.scope.run((signal) => services.lister.list(sync, { signal, notBefore: performance.now() })),
      );
      if (this.#listingTimer === timer) this.#retryListing(listing, failures + 1);
    }, backoffMs(failures));
    this.#listingTimer = timer;
  }

  #payOwed(): void {
    if (this.#owed) this.#sweeper.request(this.#owed);
    clearTimeout(this.#listingTimer);
    [this.#listingTimer, this.#owed] = [undefined, undefined];
  }
}

function after(ms: number, act: () => void): NodeJS.Timeout {
  return setTimeout(act, Math.min(ms, LONGEST_TIMER_MS));
}
