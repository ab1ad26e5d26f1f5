// A sweep is the same job as a live change, for every path that the source or the ledger knows.
import type { Scope } from '../../base/scope.js';
import { type Job, LIVE_TERMS, sweepJob, type Terms } from '../../model/job.js';
import { namesOrNone } from '../../model/sync.js';
import type { PassOutcome } from '../deliver/pass.js';
import type { Census, Deferred } from '../ownership/hold.js';
import type { Warrant } from '../ownership/may-remove.js';
import { addTo, type Inventory, takeInventory } from './inventory.js';
import { Itinerary } from './itinerary.js';
import type { Lane } from './lane.js';
import { type Listing, wasListed } from './listing.js';
import type { LaneResult } from './run-summary.js';
import { seeThrough } from './see-through.js';
import type { SweepContext } from './sweep-context.js';

export const CHECK_TERMS: Terms = { ...LIVE_TERMS, verify: true };
/** How often a sweep looks whether a destination is keeping it waiting. */
export const DELAY_CHECK_MS = 1000;

export interface SweepOrder {
  /** Changes found are drift: nothing has happened that would explain them. */
  readonly routine?: boolean | undefined;
  readonly force?: boolean | undefined;
  readonly confirmDeletes?: boolean | undefined;
  /** Confirms only the hold that has this code. */
  readonly confirmCode?: string | undefined;
  /** Hears how many targets a lane will visit. */
  readonly onCounted?: ((targets: number) => void) | undefined;
}

export interface SweepInput {
  readonly inventory: Inventory;
  listAgain(): Promise<Listing>;
  /** Once it has aborted, no more is begun, and what was found proves nothing. */
  readonly stopping: AbortSignal;
  /** For work that the sweep does not wait for. */
  readonly scope: Scope;
}

/** `last` is false for an outcome that another pass of the same job will replace. */
export type OnOutcome = (outcome: PassOutcome, last?: boolean) => void;

/** The removals that wait to be counted, by target. */
type DeferredByName = ReadonlyMap<string, readonly Deferred[]>;

/** A sweep at full speed, of the lanes that set out together. Only this kind may count removals and make them. */
export class Sweep {
  readonly inventory: Inventory;
  readonly #context: SweepContext;
  readonly #input: SweepInput;
  readonly #notBefore = performance.now();
  readonly #counted = new Set<Lane>();
  #spreadHold = false;

  constructor(context: SweepContext, input: SweepInput) {
    this.inventory = input.inventory;
    this.#context = context;
    this.#input = input;
  }

  /** Each lane goes at its own pace. */
  async run(
    lane: Lane,
    order: SweepOrder,
    onOutcome: OnOutcome,
  ): Promise<LaneResult & { itinerary: Itinerary }> {
    const { sync } = this.#context;
    const { orphans } = this.#context.services;
    const { force = false, routine = false } = order;
    const { failure } = this.inventory;
    const itinerary = await Itinerary.of(lane, this.inventory, onOutcome);
    order.onCounted?.(itinerary.size);

    // A route's first writes are not drift.
    const terms = { ...CHECK_TERMS, findsDrift: routine && this.inventory.unlisted.has(lane.route) };
    const deferred = new Map<string, readonly Deferred[]>();
    let orphansChanged = false;
    await this.#travel(
      lane,
      itinerary.jobs({ ...terms, force }, this.#notBefore),
      undefined,
      (outcome, job, last) => {
        orphansChanged ||= Boolean(outcome.leftOrphans);
        if (last && outcome.deferred.length > 0) deferred.set(job.name, outcome.deferred);
        onOutcome(outcome, last);
      },
    );
    this.#counted.add(lane);
    if (failure || this.#input.stopping.aborted) return { failure, itinerary };
    const settled =
      deferred.size > 0 ? await this.#settleRemovals(lane, deferred, order, terms, onOutcome) : {};
    // A sweep can leave orphans, and also remove or cover some.
    if (orphansChanged || orphans.countOf(sync.id) > 0) {
      orphans.claimsChanged(sync.id);
      await orphans.recount();
    }
    return { ...settled, itinerary };
  }

  /** Removes all that the lane wrote and still reaches, whatever the source holds. */
  async removeEverything(lane: Lane, onOutcome: OnOutcome): Promise<LaneResult> {
    const itinerary = await Itinerary.of(lane, this.inventory);
    await this.#travel(lane, itinerary.jobs(CHECK_TERMS, performance.now()), 'asked', (outcome, _job, last) =>
      onOutcome(outcome, last),
    );
    return {};
  }

  /** Has the gate see each deferred removal again, now that they are counted. */
  async #settleRemovals(
    lane: Lane,
    deferred: DeferredByName,
    order: SweepOrder,
    terms: Terms,
    onOutcome: OnOutcome,
  ): Promise<LaneResult> {
    const { sync } = this.#context;
    const { digests } = this.#context.services;
    const removals = [...deferred.values()].flat();
    const { census, failure } = order.confirmDeletes ? this.inventory : await this.#inventoryFor(removals);
    if (failure) return { failure };
    const { subjects, held } = census.judge(removals, digests);
    const confirmed =
      order.confirmDeletes ||
      (held !== undefined && [sync.deleteConfirmation, order.confirmCode].includes(held.code));
    const heldMeanwhile: Deferred[] = [];
    const revisit = (warrant: Warrant, wanted: (removal: Deferred) => boolean): Promise<void> => {
      const pathsByName = new Map<string, string[]>();
      for (const [name, own] of deferred) {
        for (const { record } of own.filter(wanted)) addTo(pathsByName, name, record.path);
      }
      return this.#travel(lane, jobsOf(pathsByName, terms), warrant, (outcome, _job, last) => {
        if (warrant === 'counted') heldMeanwhile.push(...outcome.deferred.filter((removal) => removal.held));
        onOutcome(outcome, last);
      });
    };
    if (confirmed) {
      await revisit('confirmed', () => true);
      return {};
    }
    this.#holdElsewhere([...subjects], census);
    await revisit('hold', (removal) => !removal.held && subjects.has(removal.subject));
    await revisit('counted', ({ subject }) => !subjects.has(subject));
    return {
      held: held ?? (heldMeanwhile.length > 0 ? census.judge(heldMeanwhile, digests).held : undefined),
    };
  }

  /**
   * A source that is restored while a sweep runs shows only part of its loss: in the targets that were still to
   * be visited. So when a listed secret has gone, the count is made from a new listing.
   */
  async #inventoryFor(removals: readonly Deferred[]): Promise<Inventory> {
    const wereListed = removals.filter(({ subject, held }) => !held && wasListed(this.inventory, subject));
    if (wereListed.length === 0) return this.inventory;
    const listing = await this.#input.listAgain();
    if (listing.failure) return { ...this.inventory, failure: listing.failure };
    // A deleted KV v2 key stays in the list.
    if (wereListed.every(({ subject }) => wasListed(listing, subject))) return this.inventory;
    // What the lanes have visited so far, they saw before the loss.
    this.#counted.clear();
    return takeInventory(this.#context, listing, this.#input.stopping);
  }

  /** A lane whose own sweep is stuck must not let a live change make the deletes that this one holds. */
  #holdElsewhere(subjects: readonly string[], census: Census): void {
    const { sync, lanes } = this.#context;
    const { oneOff } = this.#context.services;
    if (this.#spreadHold || sync.dryRun || oneOff) return;
    this.#spreadHold = true;
    const paths = subjects.filter((subject) => !census.wasHeld(subject));
    for (const lane of lanes.filter((other) => !this.#counted.has(other))) {
      const pathsByName = new Map<string, string[]>();
      for (const path of paths)
        for (const name of namesOrNone(lane.route, path)) addTo(pathsByName, name, path);
      const jobs = jobsOf(pathsByName, CHECK_TERMS);
      this.#input.scope
        .run((stopping) =>
          seeThrough(lane, jobs, {
            urgent: true,
            warrant: 'hold',
            bySweep: true,
            oneOff,
            stopping,
            onOutcome() {},
          }),
        )
        // The lane's own sweep makes up for a failure.
        .catch(() => {});
    }
  }

  #travel(
    lane: Lane,
    jobs: Iterable<Job>,
    warrant: Warrant | undefined,
    onOutcome: (outcome: PassOutcome, job: Job, last: boolean) => void,
  ): Promise<void> {
    const { oneOff } = this.#context.services;
    const { stopping } = this.#input;
    return seeThrough(lane, jobs, { urgent: false, bySweep: true, warrant, oneOff, stopping, onOutcome });
  }
}

function* jobsOf(pathsByName: ReadonlyMap<string, string[]>, terms: Terms): Iterable<Job> {
  const notBefore = performance.now();
  for (const [name, paths] of pathsByName) yield sweepJob(name, paths, terms, notBefore);
}
