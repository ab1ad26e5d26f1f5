import { setMaxListeners } from 'node:events';
import { onAbort } from '../../base/on-abort.js';
import { Caller } from '../../base/rates/caller.js';

export interface RunningCaller {
  readonly caller: Caller;
  end(): void;
}

/** The passes that hold or wait for a target, as callers. */
export class Callers {
  readonly #byTarget = new Map<string, Set<Caller>>();
  /** Of passes that have ended. Making a signal is a twentieth of what a pass costs. */
  readonly #freeSignals: AbortSignal[] = [];
  readonly #stopping: AbortSignal;
  readonly #dropping: AbortSignal;

  /** Both are the engine's. One sync's stop must not end a read that other syncs share. */
  constructor(stopping: AbortSignal, dropping: AbortSignal) {
    this.#stopping = stopping;
    this.#dropping = dropping;
  }

  /** An urgent pass has to wait for the target's lock, so those before it become urgent too. */
  begin(target: string, urgent: boolean): RunningCaller {
    const passes = this.#byTarget.get(target) ?? new Set<Caller>();
    if (urgent) for (const before of passes) before.hurry();
    const caller = new Caller(urgent, this.#freeSignals.pop() ?? this.#newSignal(), this.#stopping);
    this.#byTarget.set(target, passes.add(caller));
    return {
      caller,
      end: () => {
        passes.delete(caller);
        if (passes.size === 0) this.#byTarget.delete(target);
        this.#freeSignals.push(caller.signal);
      },
    };
  }

  #newSignal(): AbortSignal {
    const calls = new AbortController();
    setMaxListeners(0, calls.signal);
    if (this.#dropping.aborted) calls.abort();
    else onAbort(this.#dropping).add(() => calls.abort());
    return calls.signal;
  }
}
