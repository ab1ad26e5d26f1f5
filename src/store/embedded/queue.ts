import type { Database } from 'lmdb';
import { pause } from '../../common/backoff.js';
import { SyncError } from '../../common/errors.js';
import type { HintBatch } from '../../common/hint.js';
import { CONSUMER_WINDOW, type HintQueue, type StoreOptions, type Subscription } from '../contract.js';
import { decodeBatch, encodeBatch } from '../formats.js';
import type { DataFolder } from './data-folder.js';

const REDELIVERY_MS = 1000;

type Handler = (batch: HintBatch) => Promise<void>;

/** A log of batches, numbered in the order they came. */
export class EmbeddedQueue implements HintQueue {
  readonly #folder: DataFolder;
  readonly #batches: Database<string, number>;
  readonly #setAside: Database<string, number>;
  readonly #maxDepth: number;
  readonly #options: StoreOptions;
  readonly #handling = new Set<Promise<void>>();
  #consumer: { handle: Handler; stopped: AbortSignal } | undefined;
  #depth: number;
  #lastNumber: number;
  /** Every batch up to this one has been given to the consumer. */
  #givenUpTo = 0;

  constructor(folder: DataFolder, maxDepth: number, options: StoreOptions) {
    this.#folder = folder;
    this.#batches = folder.table('hints');
    this.#setAside = folder.table('unreadable-hints');
    this.#maxDepth = maxDepth;
    this.#options = options;
    this.#depth = this.#batches.getCount();
    const lastOf = (table: Database<string, number>): number =>
      [...table.getKeys({ reverse: true, limit: 1 })][0] ?? 0;
    this.#lastNumber = Math.max(lastOf(this.#batches), lastOf(this.#setAside));
  }

  async publish(batch: HintBatch): Promise<void> {
    if (this.#depth >= this.#maxDepth) {
      throw new SyncError('Unavailable', `the queue is full, at ${this.#maxDepth} batches`);
    }
    const number = ++this.#lastNumber;
    this.#depth++;
    const stored = this.#folder.durable(this.#batches.put(number, encodeBatch(batch)));
    const kept = stored.then(
      () => true,
      () => {
        this.#depth--;
        return false;
      },
    );
    // Work starts while the disk is still writing; only the sender has to wait for it.
    if (this.#givenUpTo === number - 1 && this.#hasRoom()) this.#give(number, batch, kept);
    else void kept.then(() => this.#giveStored());
    await stored;
  }

  consume(handle: Handler): Subscription {
    const stopping = new AbortController();
    this.#consumer = { handle, stopped: stopping.signal };
    this.#givenUpTo = 0;
    this.#giveStored();
    return {
      stop: async () => {
        this.#consumer = undefined;
        stopping.abort();
        await Promise.all(this.#handling);
      },
    };
  }

  async depth(): Promise<number> {
    return this.#depth;
  }

  #hasRoom(): boolean {
    return this.#consumer !== undefined && this.#handling.size < CONSUMER_WINDOW;
  }

  #giveStored(): void {
    if (this.#givenUpTo >= this.#lastNumber || !this.#hasRoom()) return;
    for (const { key, value } of this.#batches.getRange({ start: this.#givenUpTo + 1 })) {
      if (!this.#hasRoom()) return;
      this.#give(key, decodeBatch(value) ?? value, Promise.resolve(true));
    }
  }

  #give(number: number, batch: HintBatch | string, kept: Promise<boolean>): void {
    this.#givenUpTo = number;
    const handling = this.#handle(number, batch, kept).then(() => {
      this.#handling.delete(handling);
      this.#giveStored();
    });
    this.#handling.add(handling);
  }

  async #handle(number: number, batch: HintBatch | string, kept: Promise<boolean>): Promise<void> {
    const consumer = this.#consumer;
    while (consumer && !consumer.stopped.aborted) {
      try {
        if (typeof batch === 'string') {
          await this.#folder.committed(this.#setAside.put(number, batch));
          this.#options.onUnreadable('queue message');
        } else await consumer.handle(batch);
        if (!(await kept)) return;
        await this.#folder.committed(this.#batches.remove(number));
        this.#depth--;
        return;
      } catch {
        if (!(await kept)) return;
        await pause(REDELIVERY_MS, consumer.stopped);
      }
    }
  }
}
