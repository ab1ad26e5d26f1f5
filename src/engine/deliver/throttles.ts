import type { SharedRates } from '../../base/rates/allowance.js';
import { RateLimiter } from '../../base/rates/rate-limiter.js';
import type { Limits } from '../../model/driver.js';

export interface Throttle {
  readonly read: RateLimiter;
  readonly write: RateLimiter;
  readonly server: RateLimiter | undefined;
}

/** One pair of rate limiters for each thing that a destination counts calls against. */
export class Throttles {
  readonly #byScope = new Map<string, Throttle>();
  readonly #rates: SharedRates | undefined;

  /** With `rates`, the calls of every worker count together. */
  constructor(rates: SharedRates | undefined) {
    this.#rates = rates;
  }

  of(kind: string, { scope, readsPerSecond, writesPerSecond, burst, server }: Limits): Throttle {
    const key = `${kind} ${scope}`;
    let throttle = this.#byScope.get(key);
    if (!throttle) {
      throttle = {
        read: this.#limiter(`reads of ${key}`, readsPerSecond, burst),
        write: this.#limiter(`writes to ${key}`, writesPerSecond, burst),
        server,
      };
      this.#byScope.set(key, throttle);
    }
    return throttle;
  }

  #limiter(scope: string, perSecond: number, burst: number): RateLimiter {
    const limiter = new RateLimiter({ perSecond, burst });
    if (this.#rates) limiter.shareIn(this.#rates, scope);
    return limiter;
  }
}
