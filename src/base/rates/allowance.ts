export interface Rate {
  readonly perSecond: number;
  /** How many calls may go at once after a quiet time. */
  readonly burst: number;
}

/** Where a rate limiter gets its calls from. */
export interface Allowance {
  /** Uses up one call, if there is one at hand. */
  spend(): boolean;
  /** Gets what calls it can for those who wait, and says how many milliseconds to let pass before the next try. */
  refill(waiting: number, urgent: boolean): Promise<number>;
  /** Tells the others who draw on it to stay away. */
  announcePause(ms: number): void;
}

/** Rates that several processes keep to together. */
export interface SharedRates {
  /** `scope` may hold a credential. `onPause` is told of the pauses that any process announces. */
  allowance(scope: string, rate: Rate, onPause: (ms: number) => void): Allowance;
}

/** The allowance of one process alone. */
export class TokenBucket implements Allowance {
  readonly #perMs: number;
  readonly #burst: number;
  #tokens: number;
  #filledAt = performance.now();

  constructor({ perSecond, burst }: Rate) {
    this.#perMs = perSecond / 1000;
    this.#burst = burst;
    this.#tokens = burst;
  }

  spend(): boolean {
    const now = performance.now();
    this.#tokens = Math.min(this.#burst, this.#tokens + (now - this.#filledAt) * this.#perMs);
    this.#filledAt = now;
    if (this.#tokens < 1) return false;
    this.#tokens--;
    return true;
  }

  async refill(): Promise<number> {
    return Math.max(1, (1 - this.#tokens) / this.#perMs);
  }

  announcePause(): void {}
}
