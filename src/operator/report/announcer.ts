import { z } from 'zod';
import { SparseMap } from '../../base/sparse-map.js';
import type { Activity } from '../../engine/engine.js';
import { decodeStored, encodeStored, FORMAT_VERSION } from '../../model/records.js';
import type { NoticeEvent } from '../../notices/schema.js';
import { RunLog } from './run-log.js';
import { describeTroubles, troublesOf } from './status.js';
import type { SyncEvent, SyncState } from './sync-state.js';

/** A run that does not end, under a steady stream of changes or behind a hung call, is told of after this. */
const LONGEST_WAIT_MS = 5000;
const MAX_CAUSES = 100;

const memorySchema = z.object({
  v: z.literal(FORMAT_VERSION),
  announced: z.array(z.tuple([z.string(), z.string()])),
  /** The source path that has existed. */
  seen: z.string().optional(),
});

export interface Announcement {
  readonly event: NoticeEvent;
  readonly reason: string;
  readonly message: string;
}

/**
 * Decides when one sync has something to announce: a success for each run that changed something, and a
 * failure once for each cause. It outlives edits of the manifest, and through `memory`, restarts.
 */
export class Announcer {
  /** Undefined until a run has changed something. */
  #live: RunLog | undefined;
  #sweep: RunLog | undefined;
  #routine: RunLog | undefined;
  /** A routine sweep's first repair is told at once, and the rest when its next listing ends. */
  #routineNotice: 'due' | 'sent' | 'closing' = 'due';
  #sweeping = false;
  #troubledSinceMs: number | undefined;
  /** Causes by destination. */
  readonly #announced = new SparseMap<string, Set<string>>();
  #seen: string | undefined;

  recall(memory: string | undefined, state: SyncState): void {
    const stored = memory === undefined ? undefined : decodeStored(memorySchema, memory);
    for (const [where, cause] of stored?.announced ?? [])
      this.#announced.set(where, (this.#announced.get(where) ?? new Set()).add(cause));
    this.#seen ??= stored?.seen;
    this.#applySeen(state);
  }

  /** Call for each new version of the sync. */
  adopt(state: SyncState): void {
    this.#sweeping = false;
    this.#applySeen(state);
  }

  #applySeen(state: SyncState): void {
    state.sourceSeen ||= this.#seen !== undefined && this.#seen === state.resource.sync?.pattern.text;
  }

  /** Undefined when there is nothing to remember. */
  memory({ sourceSeen, resource: { sync } }: SyncState): string | undefined {
    if (sourceSeen && sync?.pattern.exact) this.#seen = sync.pattern.text;
    const announced = [...this.#announced].flatMap(([where, causes]) =>
      [...causes].map((cause) => [where, cause]),
    );
    return announced.length > 0 || this.#seen ? encodeStored({ announced, seen: this.#seen }) : undefined;
  }

  take(event: SyncEvent, state: SyncState): void {
    if (event.type === 'sweepStarted') this.#sweeping = true;
    if (event.type === 'sweepFinished') {
      this.#sweeping = false;
      this.#routineNotice = this.#routine ? 'closing' : 'due';
    }
    if (event.type !== 'pass' || event.changes.length === 0 || state.resource.sync?.dryRun) return;
    if (event.verified && this.#sweeping) {
      this.#sweep ??= new RunLog();
      this.#sweep.add(event);
    } else if (event.bySweep) {
      this.#routine ??= new RunLog();
      this.#routine.add(event);
    } else {
      this.#live ??= new RunLog();
      this.#live.add(event);
    }
  }

  /** What is due now. `waiting` says that a run is still going, and that this should be asked again soon. */
  due(state: SyncState, activity: Activity): { announcements: Announcement[]; waiting: boolean } {
    const announcements: Announcement[] = [];
    const mayWait = (sinceMs: number, busy: boolean): boolean =>
      busy && Date.now() - sinceMs < LONGEST_WAIT_MS;
    const succeeded = (run: RunLog): void =>
      void announcements.push({ event: 'success', reason: 'Synced', message: run.describe() });
    let waiting = false;

    const fresh = this.#unannounced(state);
    this.#troubledSinceMs = fresh.length > 0 ? (this.#troubledSinceMs ?? Date.now()) : undefined;
    const trouble = this.#troubledSinceMs !== undefined && describeTroubles(state);
    if (trouble && mayWait(this.#troubledSinceMs ?? 0, activity.delivering || this.#sweeping)) waiting = true;
    else if (trouble) {
      for (const [where, cause] of fresh)
        this.#announced.set(where, (this.#announced.get(where) ?? new Set()).add(cause));
      announcements.push({ event: 'failure', ...trouble });
    }

    if (this.#sweep && !this.#sweeping) {
      if (!state.failing) succeeded(this.#sweep);
      this.#sweep = undefined;
    }
    if (this.#live && mayWait(this.#live.startedAtMs, activity.delivering)) waiting = true;
    else if (this.#live) {
      if (anySucceeded(this.#live, state)) succeeded(this.#live);
      this.#live = undefined;
    }
    const routine = this.#routineNotice === 'sent' ? undefined : this.#routine;
    if (routine && mayWait(routine.startedAtMs, activity.busyRoutes.size > 0)) waiting = true;
    else if (routine) {
      if (anySucceeded(routine, state)) succeeded(routine);
      this.#routine = undefined;
      this.#routineNotice = this.#routineNotice === 'closing' ? 'due' : 'sent';
    }
    return { announcements, waiting };
  }

  /** Also forgets what was announced of destinations that have recovered. */
  #unannounced(state: SyncState): (readonly [where: string, cause: string])[] {
    const current = new Map<string, Set<string>>();
    for (const { where, cause } of troublesOf(state))
      current.set(where, (current.get(where) ?? new Set()).add(cause));
    if (state.swept)
      for (const where of this.#announced.keys()) if (!current.has(where)) this.#announced.delete(where);
    return [...current].flatMap(([where, causes]) => {
      const known = this.#announced.get(where) ?? new Set();
      const room = Math.max(0, MAX_CAUSES - known.size);
      return [...causes]
        .filter((cause) => !known.has(cause))
        .slice(0, room)
        .map((cause) => [where, cause] as const);
    });
  }
}

/** Another secret's failure does not take away this one's success. */
function anySucceeded({ paths }: RunLog, state: SyncState): boolean {
  const routes = [...state.routes.values()];
  return [...paths].some((path) => !routes.some((route) => route.failsFor(path)));
}
