import { pause } from '../../base/backoff.js';
import { SyncError, UsageError } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import { connectionFault } from '../../base/net/connection-fault.js';
import { withDeadline } from '../../base/net/deadline.js';

export const STORE_DEADLINE_MS = 3000;
const PROBE_MS = 500;

export interface ServerWatchOptions {
  /** Such as `Redis at host:6379`. */
  readonly name: string;
  readonly logger: Logger;
  /** The time between probes while all is well. */
  readonly healthyProbeMs?: number;
  /** Connects, and makes whatever is missing. Throws a UsageError for a store that must not be used. */
  probe(): Promise<void>;
}

/** Knows whether a shared store's server can be used, and finds out by itself when it can again. */
export class ServerWatch {
  readonly #options: ServerWatchOptions;
  readonly #stopping = new AbortController();
  #fault: string | undefined = 'not connected yet';
  #running: Promise<void> | undefined;

  constructor(options: ServerWatchOptions) {
    this.#options = options;
  }

  /** A server that is down is a fault to wait out. One that must not be used is refused here. */
  async start(): Promise<void> {
    const refusal = await this.#probe();
    if (refusal) throw refusal;
    this.#running = this.#run();
  }

  fault(): string | undefined {
    return this.#fault;
  }

  /** One call, with a deadline and an error that is fit to show. It fails at once while there is a fault. */
  call<T>(send: () => Promise<T>, deadlineMs = STORE_DEADLINE_MS): Promise<T> {
    // Not `withDeadline`: its signal, which no client here takes, would be much of a call's cost.
    return new Promise((resolve, reject) => {
      if (this.#fault) throw new SyncError('Unavailable', this.#fault, { unsent: true });
      const answer = (async () => send())();
      const late = (): void =>
        reject(
          new SyncError('Unavailable', `${this.#options.name} did not answer within ${deadlineMs / 1000} s`),
        );
      const timer = setTimeout(late, deadlineMs);
      answer.then(resolve, (error: unknown) => reject(this.#shown(error))).then(() => clearTimeout(timer));
    });
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#running;
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      await pause(this.#fault ? PROBE_MS : (this.#options.healthyProbeMs ?? PROBE_MS), signal);
      if (!signal.aborted) await this.#probe();
    }
  }

  async #probe(): Promise<UsageError | undefined> {
    const { name, logger, probe } = this.#options;
    try {
      await withDeadline(name, this.#stopping.signal, probe, STORE_DEADLINE_MS);
      if (this.#fault && this.#running) logger.info({ store: name }, 'the store is back');
      this.#fault = undefined;
      return undefined;
    } catch (error) {
      if (this.#stopping.signal.aborted) return undefined;
      const cause = error instanceof UsageError ? error.message : this.#shown(error).message;
      if (cause !== this.#fault && (this.#running || !(error instanceof UsageError)))
        logger.error({ cause }, 'cannot use the store; will keep trying');
      this.#fault = cause;
      return error instanceof UsageError ? error : undefined;
    }
  }

  #shown(error: unknown): SyncError {
    return error instanceof SyncError
      ? error
      : new SyncError('Unavailable', `cannot use ${this.#options.name}: ${connectionFault(error)}`);
  }
}
