import { pause } from '../../base/backoff.js';
import { SyncError } from '../../base/errors.js';
import type { Scope } from '../../base/scope.js';
import { hashOf } from '../../base/text-set.js';
import { failureOf } from '../../model/failure.js';
import { takesPath } from '../../model/sync.js';
import type { PassOutcome } from '../deliver/pass.js';
import { type Inventory, takeInventory } from './inventory.js';
import { Itinerary } from './itinerary.js';
import type { Lane } from './lane.js';
import type { Listing } from './listing.js';
import { CATCH_UP_MS, type Rota, type Turn } from './rota.js';
import { type ChecksOwner, RoutineChecks } from './routine-checks.js';
import type { SecretCount } from './secret-count.js';
import type { SweepContext } from './sweep-context.js';
import { nextMomentOf, type Rhythm, rhythmOf } from './timetable.js';

/** A listing takes at most this share of the period, unless the folders have grown in number. */
const LISTING_SHARE = 0.4;
const LONGEST_CALL_GAP_MS = 1000;
/** Read at full speed, a million claims would keep the checks waiting for a minute. */
const LEDGER_REST_MS = 10;

export interface RoutineOwner {
  readonly scope: Scope;
  readonly secrets: SecretCount;
  /** A check found a removal, or that a hold has changed. Only a sweep at full speed may judge those. */
  needsCount(outcome: PassOutcome): void;
  listed(listing: Pick<Listing, 'calls' | 'failure'>): void;
}

/**
 * The sweep that never ends: it checks each target of one sync, and lists the source again, once in every
 * period, at an even pace. It removes nothing. What it sees is spread over minutes, so the loss of a whole mount
 * would look like a few deletes at a time.
 */
export class RoutineSweep implements ChecksOwner {
  readonly #context: SweepContext;
  readonly #owner: RoutineOwner;
  #checks: readonly RoutineChecks[] = [];
  /** That of the next listing. */
  #turn: Turn | undefined;
  #listing = false;
  #lastCalls = 0;

  constructor(context: SweepContext, owner: RoutineOwner) {
    this.#context = context;
    this.#owner = owner;
  }

  get rota(): Rota {
    return this.#context.rota;
  }

  get rhythm(): Rhythm {
    return rhythmOf(this.#context.sync.resyncIntervalMs);
  }

  /** Takes a lane over from a full sweep, which began at `sweptFromMs`. */
  adopt(lane: Lane, itinerary: Itinerary, { calls }: Listing, sweptFromMs: number): void {
    this.#checks = this.#checks.concat(new RoutineChecks(lane, itinerary, sweptFromMs, this));
    this.#lastCalls = calls;
    this.#bookListing(this.rhythm.restMs);
  }

  /** Resolves when the lanes' checks are over. */
  async release(lanes: readonly Lane[]): Promise<void> {
    const released = this.#checks.filter(({ lane }) => lanes.includes(lane));
    this.#checks = this.#checks.filter(({ lane }) => !lanes.includes(lane));
    if (this.#checks.length === 0 && this.#turn) {
      this.#turn.taker = undefined;
      this.#turn = undefined;
    }
    await Promise.all(released.map((checks) => checks.stop()));
  }

  onOutcome(outcome: PassOutcome): void {
    const { sync, services } = this.#context;
    if (outcome.wantsSweep) this.#owner.needsCount(outcome);
    if (outcome.leftOrphans) services.orphans.claimsChanged(sync.id);
  }

  onDelay(): void {
    const { sync, services } = this.#context;
    services.emit({ type: 'delayed', sync: sync.id });
  }

  /** For the rota. A listing's calls keep a pace of their own. */
  takeTurn(dueMs: number): number {
    this.#turn = undefined;
    this.#listing = true;
    void this.#owner.scope
      .run((stopping) => this.#listAgain(dueMs, stopping))
      .then(() => {
        this.#listing = false;
        this.#bookListing(0);
      });
    return 0;
  }

  #bookListing(restMs: number): void {
    if (this.#turn || this.#listing || this.#checks.length === 0) return;
    const { sync, services } = this.#context;
    const hash = hashOf(services.lister.widestPrefix(sync));
    this.#turn = { dueMs: nextMomentOf(hash, this.rhythm.periodMs, performance.now() + restMs), taker: this };
    this.rota.book(this.#turn);
  }

  /** A lane that has had a full sweep since this began knows better, and is left out. */
  async #listAgain(dueMs: number, stopping: AbortSignal): Promise<void> {
    const { sync, services } = this.#context;
    const { lister, emit } = services;
    const all = this.#checks;
    const running = (): RoutineChecks[] => all.filter(({ stopped }) => !stopped);
    const meet = (path: string): void => {
      for (const checks of all) checks.meet(path);
    };
    const pace = this.#paceOfCalls(all, stopping);
    const listing = await lister.list(sync, { signal: stopping, notBefore: dueMs, pace, onPath: meet });
    if (running().length === 0) return;
    this.#lastCalls = Math.max(listing.calls, listing.failure ? this.#lastCalls : 0);

    let inventory: Inventory | undefined;
    let { failure } = listing;
    try {
      inventory = await takeInventory(this.#context, listing, stopping, LEDGER_REST_MS);
      const { paths, listed } = inventory;
      for (let index = listed; index < paths.size; index++)
        if (takesPath(sync, paths.at(index))) meet(paths.at(index));
      for (const checks of running()) checks.follow(await Itinerary.of(checks.lane, inventory));
    } catch (error) {
      failure = failureOf(sync.pattern.text, error);
    }
    const result = failure ? { failure } : await this.#owner.secrets.explained(listing, stopping);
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
    this.#owner.listed({ calls: listing.calls, failure });
  }

  /** Spaces a listing's calls like the checks. Folders past twice as many as last time are news, and do not wait. */
  #paceOfCalls(all: readonly RoutineChecks[], stopping: AbortSignal): (turn: number) => Promise<void> {
    const { periodMs } = this.rhythm;
    const expected = Math.max(1, this.#lastCalls);
    const targets = Math.max(...all.map((checks) => checks.targets));
    const gapMs = Math.min(
      periodMs / (targets + expected),
      (LISTING_SHARE * periodMs) / expected,
      LONGEST_CALL_GAP_MS,
    );
    let nextMs: number | undefined;
    return async (turn) => {
      const now = performance.now();
      const atMs = Math.max(nextMs ?? now, now - CATCH_UP_MS);
      nextMs = atMs + gapMs;
      if (atMs > now && turn < 2 * expected) await pause(atMs - now, stopping);
      if (all.every(({ stopped }) => stopped))
        throw new SyncError('Unavailable', 'a full sweep has taken over');
    };
  }
}
