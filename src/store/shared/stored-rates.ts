import { createHmac } from 'node:crypto';
import { z } from 'zod';
import { toSyncError } from '../../base/errors.js';
import type { Allowance, Rate, SharedRates } from '../../base/rates/allowance.js';
import { decodeStored, encodeStored, FORMAT_VERSION } from '../../model/records.js';
import type { Coordination } from '../contract.js';
import type { SharedOptions } from './options.js';
import { type Cell, SharedAllowance } from './shared-allowance.js';

/** Sets these messages apart from the others between workers, with no need to parse them. */
const PAUSE = 'pause ';

const pauseSchema = z.object({ v: z.literal(FORMAT_VERSION), key: z.string(), ms: z.number() });

export interface RateServer extends Pick<Coordination, 'broadcast' | 'listen'> {
  read(key: string): Promise<Cell>;
}

/** Rate limits that are counted in a shared store. It listens from its first use until the store is closed. */
export class StoredRates implements SharedRates {
  readonly #server: RateServer;
  readonly #options: SharedOptions;
  /** By key. */
  readonly #onPause = new Map<string, (ms: number) => void>();
  #counting = true;

  constructor(server: RateServer, options: SharedOptions) {
    this.#server = server;
    this.#options = options;
  }

  allowance(scope: string, rate: Rate, onPause: (ms: number) => void): Allowance {
    const key = createHmac('sha256', this.#options.digestKey)
      .update(`rate ${scope}`)
      .digest('hex')
      .slice(0, 32);
    if (this.#onPause.size === 0) this.#server.listen((message) => this.#hear(message));
    this.#onPause.set(key, onPause);
    return new SharedAllowance(rate, {
      onPause,
      read: () => this.#server.read(key),
      broadcastPause: (ms) => this.#server.broadcast(PAUSE + encodeStored({ key, ms })),
      onDraw: (error) => this.#noteDraw(error),
    });
  }

  #hear(message: string): void {
    const heard = message.startsWith(PAUSE) && decodeStored(pauseSchema, message.slice(PAUSE.length));
    if (heard) this.#onPause.get(heard.key)?.(heard.ms);
  }

  #noteDraw(error: unknown): void {
    if (error && this.#counting) {
      const cause = toSyncError(error).message;
      this.#options.logger.warn(
        { cause },
        'cannot count calls in the store; going at a part of each rate limit',
      );
    }
    this.#counting = !error;
  }
}
