import { DEFAULT_MAX_BATCHES, type Store, type StoreOptions } from '../contract.js';
import { EmbeddedBacklog } from './backlog.js';
import { DataFolder } from './data-folder.js';
import { EmbeddedLedger } from './ledger.js';
import { EmbeddedQueue } from './queue.js';

const RECOVERY_PROBE_MS = 1000;

export interface EmbeddedOptions extends StoreOptions {
  readonly maxBatches?: number | undefined;
}

export async function openEmbeddedStore(dataDir: string, options: EmbeddedOptions): Promise<Store> {
  const folder = await DataFolder.open(dataDir);
  const ledger = new EmbeddedLedger(folder);
  // An unready service gets no traffic, so it has to find out by itself that the disk has room again.
  const probe = setInterval(() => {
    if (folder.fault()) ledger.setNote('disk-probe', String(Date.now())).catch(() => {});
  }, RECOVERY_PROBE_MS).unref();
  return {
    queue: new EmbeddedQueue(folder, options.maxBatches ?? DEFAULT_MAX_BATCHES, options),
    backlog: new EmbeddedBacklog(folder),
    ledger,
    digestKey: folder.digestKey,
    fault: () => folder.fault(),
    close: () => {
      clearInterval(probe);
      return folder.close();
    },
  };
}
