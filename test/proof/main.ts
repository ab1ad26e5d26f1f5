// `npm run faults` runs the full-length fault run on every store, and `npm run faults -- redis` on one.
import { faultRun, STORES } from './fault-run.js';

const CHANGES = 10_000;
const SEED = 1;

let failed = false;
for (const store of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(STORES)) {
  const { changes, faults, orphans, verdict } = await faultRun(store, CHANGES, SEED);
  const counts = Object.entries(verdict).map(([what, cases]) => `${what} ${cases.length}`);
  console.log(
    `${store}: ${changes} changes, ${faults} faults: ${counts.join(', ')}; orphans after lost data ${orphans}`,
  );
  for (const [what, cases] of Object.entries(verdict))
    for (const text of cases.slice(0, 10)) console.log(`  ${what}: ${text}`);
  failed ||= Object.values(verdict).flat().length > 0;
}
process.exit(failed ? 1 : 0);
