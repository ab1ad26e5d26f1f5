import { SyncError } from '../errors.js';
import { onAbort } from '../on-abort.js';
import { type Allowance, type Rate, type SharedRates, TokenBucket } from './allowance.js';

/** A longer pause is not waited out in memory: the job goes to the backlog and reads its source afresh. */
const MAX_PAUSE_WAITED_MS = 1000;
/** Stands for no limit, so that sums stay finite. */
const HIGHEST_RATE = 1e9;

export interface Priority {
  readonly urgent: boolean;
  /** Told when it becomes urgent. */
  readonly onHurry?: Set<() => void>;
}

type Waiter = (outcome?: 'sent away') => void;

/** Lets calls go at a rate, the urgent ones first. A destination can ask it to pause. */
export class RateLimiter {
  readonly #rate: Rate;
  readonly #urgent = new Set<Waiter>();
  readonly #patient = new Set<Waiter>();
  #allowance: Allowance;
  #pausedUntil = 0;
  #serving = false;
  #wake: (() => void) | undefined;

  constructor(given: Rate) {
    const perSecond = Math.min(given.perSecond, HIGHEST_RATE);
    // A timer cannot part the calls of one millisecond.
    this.#rate = { perSecond, burst: Math.max(1, perSecond / 1000, Math.min(given.burst, HIGHEST_RATE)) };
    this.#allowance = new TokenBucket(this.#rate);
  }

  /** From now on the rate and the pauses are those of every process that uses `scope`. */
  shareIn(rates: SharedRates, scope: string): void {
    this.#allowance = rates.allowance(scope, this.#rate, (ms) => this.#stayAway(ms));
  }

  /** Resolves when a call may go, or when `signal` aborts. Throws `Throttled` during a long pause. */
  async take(priority: Priority, signal?: AbortSignal): Promise<void> {
    if (this.#pauseLeftMs > MAX_PAUSE_WAITED_MS) throw pausedError(this.#pauseLeftMs);
    if (signal?.aborted || (this.#waiting === 0 && this.#spend())) return;
    if ((await this.#wait(priority, signal)) === 'sent away') throw pausedError(this.#pauseLeftMs);
  }

  pause(ms: number): void {
    this.#allowance.announcePause(ms);
    this.#stayAway(ms);
  }

  get #waiting(): number {
    return this.#urgent.size + this.#patient.size;
  }

  get #pauseLeftMs(): number {
    return this.#pausedUntil - performance.now();
  }

  #stayAway(ms: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, performance.now() + ms);
    if (ms > MAX_PAUSE_WAITED_MS)
      for (const proceed of [...this.#urgent, ...this.#patient]) proceed('sent away');
  }

  #spend(): boolean {
    return this.#pauseLeftMs <= 0 && this.#allowance.spend();
  }

  #wait({ urgent, onHurry }: Priority, signal: AbortSignal | undefined): Promise<'sent away' | undefined> {
    return new Promise((resolve) => {
      const onStop = signal && onAbort(signal);
      const proceed: Waiter = (outcome) => {
        for (const set of [this.#urgent, this.#patient, onStop]) set?.delete(proceed);
        onHurry?.delete(hurry);
        if (this.#waiting === 0) this.#wake?.();
        resolve(outcome);
      };
      const hurry = (): void => {
        this.#patient.delete(proceed);
        // The other processes have to be told that something urgent waits.
        if (this.#urgent.add(proceed).size === 1) this.#wake?.();
      };
      onStop?.add(proceed);
      onHurry?.add(hurry);
      if (urgent) hurry();
      else this.#patient.add(proceed);
      if (!this.#serving) void this.#serve();
    });
  }

  async #serve(): Promise<void> {
    this.#serving = true;
    while (this.#anyLeftWaiting()) {
      const urgent = this.#urgent.size > 0;
      const pausedMs = this.#pauseLeftMs;
      const waitMs =
        pausedMs > 0 ? pausedMs : await this.#allowance.refill(this.#urgent.size || this.#waiting, urgent);
      const stillWaiting = this.#anyLeftWaiting();
      const newlyUrgent = !urgent && this.#urgent.size > 0;
      if (stillWaiting && waitMs > 0 && !newlyUrgent) await this.#sleep(waitMs);
    }
    this.#serving = false;
  }

  /** After letting go all that it can. */
  #anyLeftWaiting(): boolean {
    for (const line of [this.#urgent, this.#patient]) {
      for (const proceed of line) {
        if (!this.#spend()) return true;
        proceed();
      }
    }
    return false;
  }

  #sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, Math.ceil(ms));
      this.#wake = () => resolve(clearTimeout(timer));
    });
  }
}

function pausedError(retryAfterMs: number): SyncError {
  return new SyncError('Throttled', 'waiting out the rate limit, as the destination asked', { retryAfterMs });
}
