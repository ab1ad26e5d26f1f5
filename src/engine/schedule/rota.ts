import TinyQueue from 'tinyqueue';
import { LONGEST_TIMER_MS } from '../../base/backoff.js';

/** Turns fall due in chance bunches. They are let go no faster than this many times their mean rate. */
const HEADROOM = 1.5;
const LONGEST_GAP_MS = 1000;
/** Timers are coarse and the process is busy, so this much lost time is made up for. */
export const CATCH_UP_MS = 50;

export interface Turn {
  /** By `performance.now()`. */
  readonly dueMs: number;
  /** Begins its checks, and says how many. Clearing it gives the turn up. */
  taker: { takeTurn(dueMs: number): number } | undefined;
}

/**
 * Lets the routine checks of all the syncs of one Vault go in the order in which they fall due, evenly spaced.
 * Those that are due at the same moment go together, and so can share a read.
 */
export class Rota {
  /** When the turn that went last was due. */
  reachedMs = 0;
  readonly #turns = new TinyQueue<Turn>([], (a, b) => a.dueMs - b.dueMs);
  #checksPerMs = 0;
  #freeAtMs = 0;
  #timer: NodeJS.Timeout | undefined;
  #serving = false;

  /** Adds to the mean rate, or with a negative number takes from it. */
  expect(checksPerMs: number): void {
    this.#checksPerMs = Math.max(0, this.#checksPerMs + checksPerMs);
  }

  book(turn: Turn): void {
    this.#turns.push(turn);
    if (!this.#serving && this.#turns.peek() === turn) this.#sleep();
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #serve(): void {
    const now = performance.now();
    this.#serving = true;
    for (
      let first = this.#next();
      first && Math.max(first.dueMs, this.#freeAtMs) <= now;
      first = this.#next()
    ) {
      this.reachedMs = first.dueMs;
      let checks = 0;
      while (this.#next()?.dueMs === first.dueMs)
        checks += this.#turns.pop()?.taker?.takeTurn(first.dueMs) ?? 0;
      const gapMs = checks === 0 ? 0 : Math.min(checks / (HEADROOM * this.#checksPerMs), LONGEST_GAP_MS);
      this.#freeAtMs = Math.max(this.#freeAtMs, now - CATCH_UP_MS) + gapMs;
    }
    this.#serving = false;
    this.#sleep();
  }

  #sleep(): void {
    clearTimeout(this.#timer);
    const first = this.#next();
    if (!first) return;
    const waitMs = Math.max(first.dueMs, this.#freeAtMs) - performance.now();
    this.#timer = setTimeout(() => this.#serve(), Math.min(Math.max(1, Math.ceil(waitMs)), LONGEST_TIMER_MS));
  }

  #next(): Turn | undefined {
    while (this.#turns.length > 0 && !this.#turns.peek()?.taker) this.#turns.pop();
    return this.#turns.peek();
  }
}
