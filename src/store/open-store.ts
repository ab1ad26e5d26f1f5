import { UsageError } from '../common/errors.js';
import type { Logger } from '../common/logger.js';
import type { QueueConfig } from '../config/queue-schema.js';
import type { Store, StoreOptions } from './contract.js';
import { openEmbeddedStore } from './embedded/embedded-store.js';

export interface OpenOptions extends StoreOptions {
  readonly queue: QueueConfig;
  readonly dataDir: string;
  readonly logger: Logger;
}

/** For a process that only takes events. It needs no ledger, digest key or data folder. */
export type QueueOnly = Pick<Store, 'queue' | 'fault' | 'close'>;

export async function openStore({ queue, dataDir, onUnreadable }: OpenOptions): Promise<Store> {
  if (queue.type !== 'embedded' && queue.type !== 'memory')
    throw new UsageError(`queue.type ${queue.type} is not supported`);
  return openEmbeddedStore(dataDir, { maxBatches: queue.params.maxBatches, onUnreadable });
}

export async function openQueue(_options: OpenOptions): Promise<QueueOnly> {
  throw new UsageError(
    'the events half alone needs a shared queue, or nothing would read its hints: add --operator, or set queue.type to redis, nats or sqs',
  );
}
