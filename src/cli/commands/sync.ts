import { openStore } from '../../store/open-store.js';
import { CallLimits } from '../../vault/call-limits.js';
import { LockoutGuard } from '../../vault/lockout-guard.js';
import type { Flags } from '../flags.js';
import { runAndReport } from '../run-report.js';
import { storeOptions } from '../store-options.js';
import { withWorkspace } from '../workspace.js';

export function sync(flags: Flags): Promise<void> {
  return withWorkspace(flags, async ({ config, scan, resources, shared }) => {
    const options = storeOptions(config);
    const store = await openStore(options);
    LockoutGuard.shared({ shared }).keepIn(store);
    CallLimits.shared({ shared }).keepIn(store);
    try {
      const order = { force: flags.force, confirmDeletes: flags.confirmDeletes };
      const run = { store, order, noticeLogger: options.logger, json: Boolean(flags.json), planning: false };
      const { failed, heldDeletes } = await runAndReport(scan, resources, config, run);
      process.exitCode = failed || heldDeletes ? 1 : 0;
    } finally {
      await store.close();
    }
  });
}
