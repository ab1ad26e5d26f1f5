const bySignal = new WeakMap<AbortSignal, Caller>();

/**
 * One piece of work, as rate limits see it. Its calls carry its `signal`, by which a limit that lies below a
 * source or a driver knows whose they are.
 */
export class Caller {
  readonly signal: AbortSignal;
  /** Once aborted, it begins nothing that would have to wait. */
  readonly stopping: AbortSignal;
  /** Told when it becomes urgent. */
  readonly onHurry = new Set<() => void>();
  #urgent: boolean;
  #stepsBegun = 0;
  #turnsInHand = 0;

  /** No other caller may be using `signal`. */
  constructor(urgent: boolean, signal: AbortSignal, stopping: AbortSignal) {
    this.#urgent = urgent;
    this.signal = signal;
    this.stopping = stopping;
    bySignal.set(signal, this);
  }

  static of(signal: AbortSignal): Caller | undefined {
    return bySignal.get(signal);
  }

  /** Its calls go before those of others. */
  get urgent(): boolean {
    return this.#urgent || this.midStep;
  }

  get midStep(): boolean {
    return this.#stepsBegun > 0;
  }

  /** For when something urgent cannot go on until this has ended. */
  hurry(): void {
    this.#urgent = true;
    for (const tell of this.onHurry) tell();
  }

  /** For a step that has waited its turn already. That pays for its first call, and any further one is urgent. */
  async withTurn<T>(step: () => Promise<T>): Promise<T> {
    this.#stepsBegun++;
    this.#turnsInHand++;
    try {
      return await step();
    } finally {
      this.#turnsInHand = Math.min(this.#turnsInHand, --this.#stepsBegun);
    }
  }

  /** Whether the call about to be made is paid for. */
  spendTurn(): boolean {
    if (this.#turnsInHand === 0) return false;
    this.#turnsInHand--;
    return true;
  }
}
