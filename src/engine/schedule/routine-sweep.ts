import { LONGEST_TIMER_MS, pause } from '../../base/backoff.js';
import { SyncError } from '../../base/errors.js';
import { hashOf } from '../../base/text-set.js';
import type { EngineEvent } from '../../model/events.js';
import { failureOf } from '../../model/failure.js';
import { takesPath } from '../../model/sync.js';
import { type Inventory, takeInventory } from './inventory.js';
import { Itinerary } from './itinerary.js';
import type { Lane } from './lane.js';
import type { Lister, Listing } from './listing.js';
import type { Rota } from './rota.js';
import { type ChecksOptions, RoutineChecks } from './routine-checks.js';
import type { LaneResult } from './run-summary.js';
import type { SweepContext } from './sweep.js';
import { nextMomentOf, rhythmOf } from './timetable.js';

/** A listing takes at most this share of the period, unless the folders have grown in number. */
const LISTING_SHARE = 0.4;
const LONGEST_CALL_GAP_MS = 1000;

export interface RoutineOptions extends SweepContext {
  readonly lister: Lister;
  readonly rota: Rota;
  emit(event: EngineEvent): void;
}

export interface RoutineHooks {
  /** A check found a removal, or that a hold has changed. Only a sweep at full speed may judge those. */
  needsCount(): void;
  /** What the listing comes to, for status. */
  describe(listing: Listing): Promise<LaneResult>;
  listed(listing: Listing): void;
}

/**
 * The sweep that never ends: it checks each target of one sync, and lists the source again, once in every
 * period, at an even pace. It removes nothing. What it sees is spread over minutes, so the loss of a whole mount
 * would look like a few deletes at a time.
 */
export class RoutineSweep {
  readonly #options: RoutineOptions;
  readonly #hooks: RoutineHooks;
  readonly #checksOptions: ChecksOptions;
  readonly #checks = new Map<Lane, RoutineChecks>();
  #timer: NodeJS.Timeout | undefined;
  #round: Promise<void> | undefined;
  #lastCalls = 0;

  constructor(options: RoutineOptions, hooks: RoutineHooks) {
    const { sync, rota, stopping, orphans, emit } = options;
    this.#options = options;
    this.#hooks = hooks;
    this.#checksOptions = {
      rota,
      stopping,
      rhythm: rhythmOf(sync.resyncIntervalMs),
      onDelay: () => stopping.aborted || emit({ type: 'delayed', sync: sync.id }),
      onOutcome({ wantsSweep, leftOrphans }) {
        if (wantsSweep) hooks.needsCount();
        if (leftOrphans) orphans.claimsChanged(sync.id);
      },
    };
  }

  /** Takes a lane over from a full sweep, which began at `sweptFromMs`. */
  adopt(lane: Lane, itinerary: Itinerary, { calls }: Listing, sweptFromMs: number): void {
    this.#checks.set(lane, new RoutineChecks(lane, itinerary, sweptFromMs, this.#checksOptions));
    this.#lastCalls = calls;
    this.#scheduleRound(this.#checksOptions.rhythm.restMs);
  }

  /** Resolves when the lane's checks are over. */
  async release(lane: Lane): Promise<void> {
    const checks = this.#checks.get(lane);
    this.#checks.delete(lane);
    if (this.#checks.size === 0) {
      clearTimeout(this.#timer);
      this.#timer = undefined;
    }
    await checks?.stop();
  }

  async stop(): Promise<void> {
    await Promise.all([...[...this.#checks.keys()].map((lane) => this.release(lane)), this.#round]);
  }

  #scheduleRound(restMs: number): void {
    if (this.#timer || this.#round || this.#checks.size === 0) return;
    const { sync, lister } = this.#options;
    const { periodMs } = this.#checksOptions.rhythm;
    this.#awaitRound(nextMomentOf(hashOf(lister.widestPrefix(sync)), periodMs, performance.now() + restMs));
  }

  #awaitRound(dueMs: number): void {
    const begin = (): void => {
      this.#timer = undefined;
      // A timer can fire early, and cannot wait for a month.
      if (performance.now() < dueMs) return this.#awaitRound(dueMs);
      this.#round = this.#runRound(dueMs).then(() => {
        this.#round = undefined;
        this.#scheduleRound(0);
      });
    };
    this.#timer = setTimeout(
      begin,
      Math.min(Math.max(1, Math.ceil(dueMs - performance.now())), LONGEST_TIMER_MS),
    );
  }

  /** A lane that has had a full sweep since the round began knows better, and is left out. */
  async #runRound(dueMs: number): Promise<void> {
    const { sync, lister, stopping, emit } = this.#options;
    const all = [...this.#checks.values()];
    const running = (): RoutineChecks[] => all.filter(({ stopped }) => !stopped);
    const meet = (path: string): void => {
      for (const checks of all) checks.meet(path);
    };
    const pace = this.#paceOfCalls(all);
    const listing = await lister.list(sync, { signal: stopping, notBefore: dueMs, pace, onPath: meet });
    if (running().length === 0) return;
    if (!listing.failure) this.#lastCalls = listing.calls;

    let inventory: Inventory | undefined;
    let { failure } = listing;
    try {
      inventory = await takeInventory(this.#options, listing);
      const { paths, listed } = inventory;
      for (let index = listed; index < paths.size; index++)
        if (takesPath(sync, paths.at(index))) meet(paths.at(index));
      for (const checks of running()) checks.follow(await Itinerary.of(checks.lane, inventory));
    } catch (error) {
      failure = failureOf(sync.pattern.text, error);
    }
    const result = failure ? { failure } : await this.#hooks.describe(listing);
    if (running().length === 0) return;

    const now = performance.now();
    const holdStands = sync.dryRun || inventory?.census.holdsAny;
    for (const checks of running()) {
      const durationMs = now - checks.checkedSinceMs();
      const behindMs = now - checks.endedUntilMs;
      emit({
        type: 'laneSwept',
        sync: sync.id,
        route: checks.lane.route.id,
        durationMs,
        holdStands,
        behindMs,
        ...result,
      });
    }
    emit({ type: 'sweepFinished', sync: sync.id, failure, durationMs: now - dueMs });
    this.#hooks.listed({ ...listing, failure });
  }

  /** Spaces a listing's calls like the checks. Folders past twice as many as last time are news, and do not wait. */
  #paceOfCalls(all: readonly RoutineChecks[]): (turn: number) => Promise<void> {
    const { periodMs } = this.#checksOptions.rhythm;
    const expected = Math.max(1, this.#lastCalls);
    const targets = Math.max(...all.map((checks) => checks.targets));
    const gapMs = Math.min(
      periodMs / (targets + expected),
      (LISTING_SHARE * periodMs) / expected,
      LONGEST_CALL_GAP_MS,
    );
    let nextMs = 0;
    return async (turn) => {
      const now = performance.now();
      const atMs = Math.max(nextMs, now - LONGEST_CALL_GAP_MS / 20);
      nextMs = atMs + gapMs;
      if (atMs > now && turn < 2 * expected) await pause(atMs - now, this.#options.stopping);
      if (all.every(({ stopped }) => stopped))
        throw new SyncError('Unavailable', 'a full sweep has taken over');
    };
  }
}
