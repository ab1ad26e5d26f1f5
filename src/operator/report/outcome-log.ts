import { LRUCache } from 'lru-cache';
import type { Logger } from '../../base/logger.js';
import type { SyncEvent, SyncState } from './sync-state.js';

const MAX_RECENT = 200;
/** A cause is logged for this many paths, and then once a minute, however often it is retried. */
const LINES_PER_CAUSE = 10;
const QUIET_MS = 60_000;

export interface LoggedOutcome {
  readonly atMs: number;
  /** `namespace/name`. */
  readonly sync: string;
  readonly destination: string;
  /** `create`, `update`, `delete`, `would create` and so on, or `failed`. */
  readonly what: string;
  readonly path: string;
  readonly target: string;
  readonly detail?: string | undefined;
  readonly lagMs?: number | undefined;
}

/** Writes outcomes to the log, and keeps the latest for the status page. */
export class OutcomeLog {
  readonly #logger: Logger;
  readonly #recent: LoggedOutcome[] = [];
  readonly #loggedPaths = new LRUCache<string, Set<string>>({ max: 1000, ttl: QUIET_MS });

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  /** The newest first. */
  recent(): LoggedOutcome[] {
    return this.#recent.slice(-MAX_RECENT).reverse();
  }

  /** Another worker has logged its own events, so those are only kept. */
  take(event: SyncEvent, { resource, routes }: SyncState, remote = false): void {
    const logger = remote ? undefined : this.#logger;
    const sync = `${resource.namespace}/${resource.name}`;
    if (event.type === 'laneSwept' && event.held)
      logger?.warn({ sync, ...event.held }, 'a sweep is holding back deletes; see the status');
    if (event.type === 'laneSwept' && event.whyEmpty && this.#isNews(`${sync} empty`, event.whyEmpty))
      logger?.warn({ sync, cause: event.whyEmpty }, 'the sync takes no secret');
    if (
      event.type === 'laneSwept' &&
      (event.behindMs ?? 0) > Math.max(resource.sync?.resyncIntervalMs ?? 0, QUIET_MS) / 2 &&
      this.#isNews(`${event.route} behind`, '')
    ) {
      const destination = routes.get(event.route)?.route.label;
      logger?.warn(
        { sync, destination, behindMs: Math.round(event.behindMs ?? 0) },
        'routine checks are behind: lengthen resyncInterval, or add workers',
      );
    }
    if (event.type === 'sweepFinished') {
      const durationMs = Math.round(event.durationMs);
      if (event.failure)
        logger?.error({ sync, cause: event.failure.message }, 'a sweep was incomplete, and deletes nothing');
      else logger?.debug({ sync, durationMs }, 'swept');
    }
    if (event.type !== 'pass' || event.changes.length + event.failures.length + event.remarks.length === 0)
      return;

    const { target, lagMs } = event;
    const destination = routes.get(event.route)?.route.label ?? '';
    const about = { sync, destination, target };
    const atMs = Date.now();
    for (const { action, path, drift } of event.changes) {
      const what = resource.sync?.dryRun ? `would ${action}` : action;
      logger?.info(
        { sync, destination, target, path, drift, lagMs },
        resource.sync?.dryRun ? `dry run: ${what}` : `${action}d`,
      );
      this.#keep({ atMs, sync, destination, target, what, path, lagMs, detail: drift && `drift: ${drift}` });
    }
    for (const remark of event.remarks)
      if (this.#isNews(`${event.route} remark`, target + remark)) logger?.warn(about, remark);
    for (const { path, reason, message, retryable } of event.failures) {
      if (!this.#isNews(`${event.route} ${reason}`, path)) continue;
      logger?.error({ ...about, path, reason, cause: message }, retryable ? 'failed; will retry' : 'failed');
      this.#keep({ atMs, ...about, what: 'failed', path, detail: message });
    }
  }

  #isNews(cause: string, subject: string): boolean {
    const subjects = this.#loggedPaths.get(cause) ?? new Set();
    if (subjects.size === 0) this.#loggedPaths.set(cause, subjects);
    if (subjects.has(subject) || subjects.size >= LINES_PER_CAUSE) return false;
    subjects.add(subject);
    return true;
  }

  #keep(entry: LoggedOutcome): void {
    if (this.#recent.push(entry) > 2 * MAX_RECENT) this.#recent.splice(0, MAX_RECENT);
  }
}
