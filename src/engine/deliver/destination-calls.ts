import { SyncError, toSyncError } from '../../base/errors.js';
import type { Caller } from '../../base/rates/caller.js';
import type { Lock } from '../../store/contract.js';
import type { Callers } from './callers.js';
import type { Throttle } from './throttles.js';

const SLOW_READ_MS = 2000;

/** The calls of one route that have not been answered. */
export class CallsInFlight {
  writes = 0;
  /** The oldest first. */
  readonly reads = new Set<{ readonly since: number }>();

  /** Some target is known to differ, or is taking too long to say. */
  get unsettled(): boolean {
    const [oldest] = this.reads;
    return this.writes > 0 || (oldest !== undefined && performance.now() - oldest.since > SLOW_READ_MS);
  }
}

export interface CallRules {
  readonly throttle: Throttle;
  readonly inFlight: CallsInFlight;
  /** False when another process may have taken over all of this one's work. */
  inCharge(): boolean;
  /** Once aborted, no call is begun. */
  readonly stopping: AbortSignal;
  readonly callers: Callers;
}

/** Every call of one pass to its destination: within the rate limit, and only while the target is locked. */
export class DestinationCalls {
  readonly #rules: CallRules;
  readonly #lock: Lock;
  readonly #caller: Caller;

  constructor(rules: CallRules, lock: Lock, caller: Caller) {
    this.#rules = rules;
    this.#lock = lock;
    this.#caller = caller;
  }

  get signal(): AbortSignal {
    return this.#caller.signal;
  }

  async read<T>(call: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const {
      throttle,
      stopping,
      inFlight: { reads },
    } = this.#rules;
    await throttle.read.take(this.#caller, stopping);
    if (throttle.server) await throttle.server.take(this.#caller, stopping);
    const read = { since: performance.now() };
    reads.add(read);
    return this.#call(call).finally(() => reads.delete(read));
  }

  /** `beforehand` stores what is about to be sent. */
  async write<T>(beforehand: () => Promise<void>, call: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const { throttle, stopping, inFlight } = this.#rules;
    inFlight.writes++;
    try {
      await throttle.write.take(this.#caller, stopping);
      if (throttle.server) await throttle.server.take(this.#caller, stopping);
      this.#checkStillOurs();
      await beforehand();
      return await this.#call(call);
    } finally {
      inFlight.writes--;
    }
  }

  /** For each further call within one `write`. */
  async pace(): Promise<void> {
    await this.#rules.throttle.write.take({ urgent: false }, this.#rules.stopping);
    this.#checkStillOurs();
  }

  #checkStillOurs(): void {
    if (this.#rules.stopping.aborted)
      throw new SyncError('Unavailable', 'the sync was stopped', { unsent: true });
    if (!this.#lock.held() || !this.#rules.inCharge()) throw lostLock();
  }

  async #call<T>(call: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const { throttle } = this.#rules;
    const { signal } = this.#caller;
    this.#checkStillOurs();
    try {
      return await (throttle.server ? this.#caller.withTurn(() => call(signal)) : call(signal));
    } catch (thrown) {
      const error = toSyncError(thrown);
      if (error.reason === 'Throttled' && error.retryAfterMs) {
        throttle.read.pause(error.retryAfterMs);
        throttle.write.pause(error.retryAfterMs);
      }
      throw error;
    }
  }
}

export function lostLock(): SyncError {
  return new SyncError('Unavailable', 'this worker lost its hold on the target', { unsent: true });
}
