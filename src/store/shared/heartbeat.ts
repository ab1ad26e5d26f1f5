/** What a process holds (a message, a job, a lock) passes to another this long after its last sign of life. */
export const HOLD_MS = 8000;
const BEAT_MS = 2000;

/** Renews everything that this process holds, for as long as it lives. */
export class Heartbeat {
  readonly #held = new Map<() => Promise<unknown>, number>();
  readonly #timer = setInterval(() => this.#beat(), BEAT_MS / 2).unref();

  /** Returns the way to let go. Most things are let go before their first renewal. */
  keep(renew: () => Promise<unknown>): () => void {
    this.#held.set(renew, performance.now());
    return () => this.#held.delete(renew);
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #beat(): void {
    for (const [renew, renewedAt] of this.#held) {
      if (performance.now() - renewedAt < BEAT_MS) continue;
      this.#held.set(renew, performance.now());
      // The next beat tries again, and the store reports its own faults.
      renew().catch(() => {});
    }
  }
}
