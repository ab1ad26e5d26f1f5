import { migrateStore } from '../../store/migrate.js';
import type { Flags } from '../flags.js';
import { configFromFlags } from '../settings.js';
import { storeOptions } from '../store-options.js';
import { print, printJson } from '../terminal.js';

export async function migrate(flags: Flags): Promise<void> {
  const config = await configFromFlags(flags);
  const copied = await migrateStore(storeOptions(config));
  if (flags.json) return printJson(copied);
  const counts = Object.entries(copied).map(([what, amount]) => `${what} ${amount}`);
  print(`Copied ${config.dataDir} to ${config.queue.type}: ${counts.join(', ')}`);
}
