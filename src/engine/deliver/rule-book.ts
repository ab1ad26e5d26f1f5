import type { Route } from '../../model/sync.js';
import type { Store } from '../../store/contract.js';
import { Callers } from './callers.js';
import { type CallRules, CallsInFlight } from './destination-calls.js';
import { Throttles } from './throttles.js';

export interface RuleBookOptions {
  readonly store: Pick<Store, 'coordination'>;
  readonly inCharge?: (() => boolean) | undefined;
}

const always = (): boolean => true;

/** Gives each route the rules for its calls. */
export class RuleBook {
  readonly #throttles: Throttles;
  readonly #callers: Callers;
  readonly #inCharge: () => boolean;

  constructor({ store, inCharge = always }: RuleBookOptions, stopping: AbortSignal, dropping: AbortSignal) {
    this.#throttles = new Throttles(store.coordination?.rates);
    this.#callers = new Callers(stopping, dropping, store.coordination);
    this.#inCharge = inCharge;
  }

  of({ kind, destination }: Route, stopping: AbortSignal): CallRules {
    return {
      throttle: this.#throttles.of(kind, destination.limits),
      inFlight: new CallsInFlight(),
      inCharge: this.#inCharge,
      stopping,
      callers: this.#callers,
    };
  }
}
