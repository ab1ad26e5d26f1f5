import { DEFAULT_MAX_BATCHES, type Store, type StoreOptions } from '../contract.js';
import { EmbeddedBacklog } from './backlog.js';
import { DataFolder } from './data-folder.js';
import { EmbeddedLedger } from './ledger.js';
import { EmbeddedQueue } from './queue.js';

export interface EmbeddedOptions extends StoreOptions {
  readonly maxBatches?: number | undefined;
}

export async function openEmbeddedStore(dataDir: string, options: EmbeddedOptions): Promise<Store> {
  const folder = await DataFolder.open(dataDir);
  const { tables, digestKey } = folder;
  return {
    queue: new EmbeddedQueue(tables, options.maxBatches ?? DEFAULT_MAX_BATCHES, options),
    backlog: new EmbeddedBacklog(tables),
    ledger: new EmbeddedLedger(tables),
    digestKey,
    fault: () => tables.fault(),
    close: () => folder.close(),
  };
}
