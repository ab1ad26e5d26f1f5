import { backoffMs, LONGEST_TIMER_MS } from '../../base/backoff.js';
import type { Itinerary } from './itinerary.js';
import type { Lane } from './lane.js';
import type { Listing } from './listing.js';
import { type RoutineHooks, type RoutineOptions, RoutineSweep } from './routine-sweep.js';
import type { SweepOrder } from './sweep.js';

const LEAST_SWEEP_GAP_MS = 100;
/** A listing of more calls than this, which lacks only a denied folder, is not retried between routine ones. */
const CHEAP_LISTING_CALLS = 100;

export interface ScheduleHooks extends Pick<RoutineHooks, 'describe'> {
  request(order: SweepOrder): void;
  /** For the lanes that are not being swept at full speed already. */
  requestIdle(order: SweepOrder): void;
  list(): Promise<Listing>;
}

type ListingResult = Pick<Listing, 'calls' | 'failure'>;

/** What the leader does for one sync unasked: the routine sweep, and the full ones that it finds a need for. */
export class Schedule {
  readonly #options: RoutineOptions;
  readonly #hooks: ScheduleHooks;
  readonly #routine: RoutineSweep;
  #soonTimer: NodeJS.Timeout | undefined;
  #laterTimer: NodeJS.Timeout | undefined;
  #listingTimer: NodeJS.Timeout | undefined;
  /** A sweep whose listing failed, to be made again when a listing is whole. */
  #owed: SweepOrder | undefined;
  #lastDurationMs = 0;
  #lastCountAtMs = -Infinity;
  #stopped = false;

  constructor(options: RoutineOptions, hooks: ScheduleHooks) {
    this.#options = options;
    this.#hooks = hooks;
    this.#routine = new RoutineSweep(options, {
      describe: hooks.describe,
      // At most once in an interval, or a source with no audit log would never have a rest.
      needsCount: () => this.#requestAt(this.#lastCountAtMs + options.sync.resyncIntervalMs),
      listed: (listing) =>
        listing.failure ? this.sweepOnceListed({ routine: true }, listing) : this.#payOwed(),
    });
  }

  /** For lanes that set out at full speed. Resolves when their routine checks are over. */
  async makeWayFor(lanes: readonly Lane[]): Promise<void> {
    if (lanes.length === this.#options.lanes.length) {
      clearTimeout(this.#laterTimer);
      clearTimeout(this.#listingTimer);
      [this.#laterTimer, this.#listingTimer, this.#owed] = [undefined, undefined, undefined];
    }
    await Promise.all(lanes.map((lane) => this.#routine.release(lane)));
  }

  /** The lane's full sweep, which began at `startedAtMs`, has ended. */
  swept(lane: Lane, itinerary: Itinerary, listing: Listing, startedAtMs: number): void {
    this.#lastDurationMs = Math.min(performance.now() - startedAtMs, this.#options.sync.resyncIntervalMs);
    this.#routine.adopt(lane, itinerary, listing, startedAtMs);
  }

  /** Such sweeps take no more than half of the time. */
  requestSoon(): void {
    this.#soonTimer ??= setTimeout(
      () => {
        this.#soonTimer = undefined;
        this.#hooks.request({});
      },
      Math.max(LEAST_SWEEP_GAP_MS, 2 * this.#lastDurationMs),
    );
  }

  /** For a lane that has no routine checks: all that it wrote was removed, or its sweep could not set out. */
  requestAfterInterval(): void {
    this.#requestAt(performance.now() + this.#options.sync.resyncIntervalMs);
  }

  /** After a failed listing only the listing is retried, so one denied folder does not mean endless sweeps. */
  sweepOnceListed(order: SweepOrder, failed: ListingResult): void {
    this.#owed ??= { ...order, confirmDeletes: false };
    if (!this.#listingTimer) this.#retryListing(failed, 1);
  }

  stop(): Promise<void> {
    this.#stopped = true;
    for (const timer of [this.#soonTimer, this.#laterTimer, this.#listingTimer]) clearTimeout(timer);
    this.#listingTimer = undefined;
    return this.#routine.stop();
  }

  #requestAt(dueMs: number): void {
    if (this.#stopped) return;
    this.#laterTimer ??= setTimeout(
      () => {
        this.#laterTimer = undefined;
        this.#lastCountAtMs = performance.now();
        this.#hooks.requestIdle({ routine: true });
      },
      Math.min(Math.max(1, dueMs - performance.now()), LONGEST_TIMER_MS),
    );
  }

  #retryListing({ failure, calls }: ListingResult, failures: number): void {
    this.#listingTimer = undefined;
    if (!failure) return this.#payOwed();
    if (failure.reason === 'Denied' && calls > CHEAP_LISTING_CALLS) return;
    const timer = setTimeout(async () => {
      const listing = await this.#hooks.list();
      if (this.#listingTimer === timer) this.#retryListing(listing, failures + 1);
    }, backoffMs(failures));
    this.#listingTimer = timer;
  }

  #payOwed(): void {
    if (this.#owed) this.#hooks.request(this.#owed);
    clearTimeout(this.#listingTimer);
    [this.#listingTimer, this.#owed] = [undefined, undefined];
  }
}
