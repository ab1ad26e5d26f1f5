import type { PassReport } from '../../model/events.js';

const MAX_PATHS_KEPT = 100;
const MAX_PATHS_NAMED = 3;
const VERBS = { create: 'created', update: 'updated', delete: 'deleted' } as const;

/** The changes of one run, a sweep or a burst of live changes, kept for its notice. */
export class RunLog {
  readonly paths = new Set<string>();
  readonly #counts = new Map<string, number>();
  readonly startedAtMs = Date.now();

  add({ changes }: PassReport): void {
    for (const { action, path } of changes) {
      this.#counts.set(VERBS[action], (this.#counts.get(VERBS[action]) ?? 0) + 1);
      if (this.paths.size < MAX_PATHS_KEPT) this.paths.add(path);
    }
  }

  /** Such as `2 updated, 1 deleted: kv/a, kv/b`. */
  describe(): string {
    const counts = [...this.#counts].map(([verb, count]) => `${count} ${verb}`).join(', ');
    const named = [...this.paths].slice(0, MAX_PATHS_NAMED).join(', ');
    return `${counts}: ${named}${this.paths.size > MAX_PATHS_NAMED ? ' and more' : ''}`;
  }
}
