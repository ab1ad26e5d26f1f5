import { z } from 'zod';
import { onAbort } from '../../base/on-abort.js';
import { Caller } from '../../base/rates/caller.js';
import { abortController } from '../../base/scope.js';
import { decodeStored, encodeStored, FORMAT_VERSION } from '../../model/records.js';
import type { Coordination } from '../../store/contract.js';

/** An urgent pass that takes this long may be waiting for another worker's. */
const ASK_OTHERS_MS = 100;
/** Sets these messages apart from the others between workers, with no need to parse them. */
const HURRY = 'hurry ';

const hurrySchema = z.object({ v: z.literal(FORMAT_VERSION), target: z.string() });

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
  readonly #workers: Coordination | undefined;

  /** Both signals are the engine's. One sync's stop must not end a read that other syncs share. */
  constructor(stopping: AbortSignal, dropping: AbortSignal, workers: Coordination | undefined) {
    this.#stopping = stopping;
    this.#dropping = dropping;
    this.#workers = workers;
    const listening = workers?.listen((message) => this.#hear(message));
    onAbort(dropping).add(() => void listening?.stop());
  }

  /** An urgent pass has to wait for the target's lock, so those before it become urgent too. */
  begin(target: string, urgent: boolean): RunningCaller {
    const passes = this.#byTarget.get(target) ?? new Set<Caller>();
    if (urgent) this.#hurry(target);
    const asking = urgent ? this.#askOthersSoon(target) : undefined;
    const caller = new Caller(urgent, this.#freeSignals.pop() ?? this.#newSignal(), this.#stopping);
    this.#byTarget.set(target, passes.add(caller));
    return {
      caller,
      end: () => {
        clearTimeout(asking);
        passes.delete(caller);
        if (passes.size === 0) this.#byTarget.delete(target);
        this.#freeSignals.push(caller.signal);
      },
    };
  }

  #hurry(target: string): void {
    for (const caller of this.#byTarget.get(target) ?? []) caller.hurry();
  }

  #askOthersSoon(target: string): NodeJS.Timeout | undefined {
    const workers = this.#workers;
    return workers && setTimeout(() => workers.broadcast(HURRY + encodeStored({ target })), ASK_OTHERS_MS);
  }

  #hear(message: string): void {
    const heard = message.startsWith(HURRY) && decodeStored(hurrySchema, message.slice(HURRY.length));
    if (heard) this.#hurry(heard.target);
  }

  #newSignal(): AbortSignal {
    const calls = abortController(this.#dropping.aborted);
    onAbort(this.#dropping).add(() => calls.abort());
    return calls.signal;
  }
}
