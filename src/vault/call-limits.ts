import { SyncError } from '../base/errors.js';
import type { SharedRates } from '../base/rates/allowance.js';
import { Caller } from '../base/rates/caller.js';
import { RateLimiter } from '../base/rates/rate-limiter.js';
import type { DriverContext } from '../model/driver.js';

/** The operator's limit on the calls to each Vault, over all its logins and namespaces. */
export class CallLimits {
  /** Set it before any manifest is compiled. */
  perSecond: number | undefined;
  readonly #byAddress = new Map<string, RateLimiter>();
  #rates: SharedRates | undefined;

  static shared({ shared }: Pick<DriverContext, 'shared'>): CallLimits {
    return shared('vault call limits', () => new CallLimits());
  }

  /** Until this is called with a shared store, only this process is counted. */
  keepIn({ coordination }: { readonly coordination?: { readonly rates: SharedRates } | undefined }): void {
    this.#rates = coordination?.rates;
    for (const [address, limiter] of this.#byAddress) this.#share(address, limiter);
  }

  /** Undefined when there is no limit. */
  of(address: string): RateLimiter | undefined {
    const known = this.#byAddress.get(address);
    if (known || this.perSecond === undefined) return known;
    // A small burst makes up for late timers. It comes off the rate, so that no second has more than the limit.
    const extra = Math.round(this.perSecond / 20);
    const limiter = new RateLimiter({ perSecond: this.perSecond - extra, burst: 1 + extra });
    this.#byAddress.set(address, limiter);
    this.#share(address, limiter);
    return limiter;
  }

  #share(address: string, limiter: RateLimiter): void {
    if (this.#rates) limiter.shareIn(this.#rates, `calls to ${address}`);
  }
}

/**
 * Waits until a call with this signal may go. One that belongs to no pass, such as a sweep's listing, is patient.
 * One with no signal keeps a login or a lease alive, and is urgent.
 */
export async function awaitTurn(limiter: RateLimiter, signal: AbortSignal | undefined): Promise<void> {
  const caller = signal && Caller.of(signal);
  if (caller?.spendTurn()) return;
  // A write that has begun may finish.
  const stop = caller && !caller.midStep ? caller.stopping : signal;
  await limiter.take(caller ?? { urgent: !signal }, stop);
  if (stop?.aborted) throw new SyncError('Unavailable', 'the sync was stopped', { unsent: true });
}
