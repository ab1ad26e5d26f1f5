import { pause } from '../base/backoff.js';
import { toSyncError } from '../base/errors.js';
import { Slots } from '../base/slots.js';

const FIRST_GAP_MS = 10;
const LONGEST_GAP_MS = 1000;
/** Without a 429, the gap between calls halves in this time, until it is not worth keeping. */
const HALF_LIFE_MS = 2000;
const LEAST_GAP_MS = 1;
/** Vault refuses every call until its quota's interval ends, so 429s this close together count as one. */
const ONE_REFUSAL_MS = 500;

/** Spaces calls out once Vault has answered 429, and speeds up again when it stops. Until then it costs nothing. */
export class Pace {
  /** By a path's first segment, since a quota may cover one mount alone. */
  readonly #brakes = new Map<string, Brake>();

  /** Runs `call` again after each 429, for up to `patienceMs` from the first. */
  async run<T>(path: string, patienceMs: number, signal: AbortSignal, call: () => Promise<T>): Promise<T> {
    const [segment = ''] = path.split('/', 1);
    let giveUpAt: number | undefined;
    for (;;) {
      const known = this.#brakes.get(segment);
      if (known?.released) this.#brakes.delete(segment);
      else if (known) await known.turn(signal);
      try {
        return await call();
      } catch (error) {
        const { reason, retryAfterMs = ONE_REFUSAL_MS } = toSyncError(error);
        if (reason !== 'Throttled') throw error;
        const brake = this.#brakes.get(segment) ?? new Brake();
        this.#brakes.set(segment, brake);
        brake.tighten();
        giveUpAt ??= performance.now() + patienceMs;
        if (signal.aborted || performance.now() + retryAfterMs >= giveUpAt) throw error;
        await pause(retryAfterMs, signal);
      }
    }
  }
}

class Brake {
  readonly #line = new Slots(1);
  #tightenedAt = 0;
  #gapThenMs = 0;

  get released(): boolean {
    return this.#gapMs < LEAST_GAP_MS;
  }

  turn(signal: AbortSignal): Promise<void> {
    return this.#line.run(() => pause(this.#gapMs, signal));
  }

  tighten(): void {
    if (!this.released && performance.now() - this.#tightenedAt < ONE_REFUSAL_MS) return;
    this.#gapThenMs = Math.min(Math.max(this.#gapMs * 2, FIRST_GAP_MS), LONGEST_GAP_MS);
    this.#tightenedAt = performance.now();
  }

  get #gapMs(): number {
    return this.#gapThenMs / 2 ** ((performance.now() - this.#tightenedAt) / HALF_LIFE_MS);
  }
}
