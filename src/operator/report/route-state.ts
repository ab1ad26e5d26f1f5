import { MAX_RETRY_MS } from '../../base/backoff.js';
import { SparseMap } from '../../base/sparse-map.js';
import type { Failure, LaneSwept, PassReport } from '../../model/events.js';
import type { Route } from '../../model/sync.js';

/** Past this only the fact of more is kept, so that memory stays flat when everything fails. */
export const MAX_TRACKED = 1000;
const MAX_PER_PATH = 5;
const MAX_REMARKS = 20;

export interface FailingPath {
  readonly target: string;
  readonly failures: readonly Failure[];
  /** Found by asking the destination, so a pass that only asked the ledger cannot clear it. */
  readonly sticky: boolean;
  readonly atMs: number;
}

/** What is known of one destination, from the reports of its passes. */
export class RouteState {
  readonly route: Route;
  readonly failing = new SparseMap<string, FailingPath>();
  /** Why a copy is not known to be current, by source path and target. */
  readonly pending = new SparseMap<
    string,
    { readonly path: string; readonly why: string; readonly atMs: number }
  >();
  /** How its last sweep ended. */
  lastSweep: LaneSwept | undefined;
  /** By target. */
  readonly planned = new SparseMap<string, string>();
  readonly remarks = new SparseMap<string, readonly string[]>();
  /** When a failure last went untracked. Only a sweep that began later can show that none is left. */
  overflowedAtMs: number | undefined;
  lastChangeAtMs: number | undefined;
  lastLagMs: number | undefined;

  constructor(route: Route) {
    this.route = route;
  }

  take(report: PassReport, dryRun: boolean): void {
    const { target, paths, failures, changes, remarks, verified, lagMs } = report;
    const atMs = Date.now();
    this.#takePending(report, atMs);
    if (this.failing.size > 0) {
      for (const path of paths) {
        const key = `${path}\n${target}`;
        if (verified || changes.length > 0 || !this.failing.get(key)?.sticky) this.failing.delete(key);
      }
    }
    for (const path of new Set(failures.map((failure) => failure.path))) {
      const key = `${path}\n${target}`;
      if (this.failing.size >= MAX_TRACKED && !this.failing.has(key)) {
        this.overflowedAtMs = atMs;
        break;
      }
      const own = failures.filter((failure) => failure.path === path).slice(0, MAX_PER_PATH);
      this.failing.set(key, {
        target,
        failures: own,
        atMs,
        sticky: verified && own.some(({ retryable }) => retryable),
      });
    }

    if (remarks.length === 0) this.remarks.delete(target);
    else if (this.remarks.size < MAX_REMARKS) this.remarks.set(target, remarks.slice(0, MAX_REMARKS));
    const [change] = changes;
    // A delete that waits to be counted is as planned as it was.
    if (!change && report.pending.length === 0) this.planned.delete(target);
    if (!change) return;
    if (!dryRun) [this.lastChangeAtMs, this.lastLagMs] = [atMs, lagMs];
    else if (this.planned.size < MAX_TRACKED) this.planned.set(target, `${change.action} ${target}`);
  }

  /** Forgets failures that a whole sweep did not meet again and that nothing is retrying. */
  swept(event: LaneSwept): void {
    const startedAtMs = Date.now() - event.durationMs;
    // A list that failed says nothing new of what is held.
    this.lastSweep = event.failure || event.holdStands ? { ...event, held: this.lastSweep?.held } : event;
    if (event.failure) return;
    for (const [key, { atMs }] of this.pending) if (atMs < startedAtMs) this.pending.delete(key);
    for (const [key, { atMs, failures }] of this.failing) {
      const graceMs = Math.max(
        ...failures.map(({ retryable, retryAfterMs = 0 }) =>
          retryable ? 3 * MAX_RETRY_MS + retryAfterMs : 0,
        ),
      );
      if (atMs + graceMs < startedAtMs) this.failing.delete(key);
    }
    if (this.overflowedAtMs !== undefined && this.overflowedAtMs < startedAtMs)
      this.overflowedAtMs = undefined;
  }

  #takePending({ target, paths, pending, failures, verified }: PassReport, atMs: number): void {
    if (this.pending.size > 0) {
      for (const path of [...paths, ...failures.map((failure) => failure.path)])
        this.pending.delete(`${path}\n${target}`);
    }
    for (const { path, message } of pending) {
      const key = `${path}\n${target}`;
      if (this.pending.size < MAX_TRACKED || this.pending.has(key))
        this.pending.set(key, { path, why: message, atMs });
      // A sweep sees its own through before it ends.
      else if (!verified) this.overflowedAtMs = atMs;
    }
  }

  /** Whether this report may put an end to a failure, a wait, a plan or a remark. */
  maySettle({ target, paths }: PassReport): boolean {
    if (this.planned.has(target) || this.remarks.has(target)) return true;
    if (this.failing.size + this.pending.size === 0) return false;
    return paths.some(
      (path) => this.failing.has(`${path}\n${target}`) || this.pending.has(`${path}\n${target}`),
    );
  }

  failsFor(path: string): boolean {
    for (const { failures } of this.failing.values()) if (failures[0]?.path === path) return true;
    return false;
  }
}
