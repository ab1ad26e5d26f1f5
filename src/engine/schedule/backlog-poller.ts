import { pause } from '../../base/backoff.js';
import type { Backlog } from '../../store/contract.js';
import type { BacklogDrain } from './backlog-drain.js';

const POLL_MS = 100;
/** Long enough for a manifest to come back, or for this worker to learn of it. */
const ORPHAN_LINE_MS = 3_600_000;

/** Wakes the lanes that have parked jobs, and in time discards the lines that no lane owns. */
export class BacklogPoller {
  /** Jobs per line, as last seen. */
  sizes: ReadonlyMap<string, number> = new Map();
  #askedAtMs = 0;
  readonly #backlog: Backlog;
  readonly #drainOf: (line: string) => BacklogDrain | undefined;
  readonly #orphanedAt = new Map<string, number>();

  constructor(backlog: Backlog, drainOf: (line: string) => BacklogDrain | undefined) {
    this.#backlog = backlog;
    this.#drainOf = drainOf;
  }

  holdsJobs(line: string): boolean {
    return this.sizes.has(line);
  }

  /** Whether a look that began after this moment of `performance.now()` found no job in the line. */
  wasEmptyAfter(line: string, ms: number): boolean {
    return this.#askedAtMs > ms && !this.sizes.has(line);
  }

  async run(stopping: AbortSignal): Promise<void> {
    while (!stopping.aborted) {
      // The store reports its own faults.
      await this.#poll().catch(() => {});
      await pause(POLL_MS, stopping);
    }
  }

  async #poll(): Promise<void> {
    const askedAtMs = performance.now();
    this.sizes = await this.#backlog.sizes();
    this.#askedAtMs = askedAtMs;
    for (const line of this.#orphanedAt.keys()) if (!this.sizes.has(line)) this.#orphanedAt.delete(line);
    for (const line of this.sizes.keys()) {
      const drain = this.#drainOf(line);
      const orphanedAt = this.#orphanedAt.get(line) ?? performance.now();
      if (drain) {
        this.#orphanedAt.delete(line);
        drain.wake();
      } else if (performance.now() - orphanedAt < ORPHAN_LINE_MS) this.#orphanedAt.set(line, orphanedAt);
      else await this.#backlog.discard(line);
    }
  }
}
