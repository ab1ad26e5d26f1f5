import type { Route } from '../../model/sync.js';
import type { Store } from '../../store/contract.js';
import { type CallRules, CallsInFlight } from './destination-calls.js';
import { Throttles } from './throttles.js';

export interface RuleBookOptions {
  readonly store: Pick<Store, 'coordination' | 'digestKey'>;
  readonly inCharge?: (() => boolean) | undefined;
}

const always = (): boolean => true;

/** Gives each route the rules for its calls. */
export class RuleBook {
  readonly #throttles = new Throttles();
  readonly #inCharge: () => boolean;
  readonly #dropping: AbortSignal;

  constructor({ inCharge = always }: RuleBookOptions, dropping: AbortSignal) {
    this.#inCharge = inCharge;
    this.#dropping = dropping;
  }

  of({ kind, destination }: Route, stopping: AbortSignal): CallRules {
    return {
      throttle: this.#throttles.of(kind, destination.limits),
      inFlight: new CallsInFlight(),
      inCharge: this.#inCharge,
      stopping,
      signal: this.#dropping,
    };
  }
}
