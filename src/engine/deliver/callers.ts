import { setMaxListeners } from 'node:events';
import { Caller } from '../../base/rates/caller.js';

export interface RunningCaller {
  readonly caller: Caller;
  end(): void;
}

/** The passes that hold or wait for a target, as callers. */
export class Callers {
  readonly #byTarget = new Map<string, Map<Caller, AbortController>>();
  readonly #stopping: AbortSignal;
  readonly #dropping: AbortSignal;

  /** Both are the engine's. One sync's stop must not end a read that other syncs share. */
  constructor(stopping: AbortSignal, dropping: AbortSignal) {
    this.#stopping = stopping;
    this.#dropping = dropping;
    dropping.addEventListener('abort', () => {
      for (const passes of this.#byTarget.values()) for (const calls of passes.values()) calls.abort();
    });
  }

  /** An urgent pass has to wait for the target's lock, so those before it become urgent too. */
  begin(target: string, urgent: boolean): RunningCaller {
    const passes = this.#byTarget.get(target) ?? new Map<Caller, AbortController>();
    if (urgent) for (const before of passes.keys()) before.hurry();
    const calls = new AbortController();
    setMaxListeners(0, calls.signal);
    if (this.#dropping.aborted) calls.abort();
    const caller = new Caller(urgent, calls.signal, this.#stopping);
    this.#byTarget.set(target, passes.set(caller, calls));
    return {
      caller,
      end: () => {
        passes.delete(caller);
        if (passes.size === 0) this.#byTarget.delete(target);
      },
    };
  }
}
