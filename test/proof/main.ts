// `npm run faults` runs the full-length fault run on every store, and then the edits. Arguments choose among
// them: `redis`, `edits`, `edits:17` for the one world of that seed, or `routine` for edits among routine checks.
import { describeViolation, editRun } from './edits/run.js';
import { faultRun, STORES } from './fault-run.js';

const CHANGES = 10_000;
const SEED = 1;
const EDIT_RUNS = {
  edits: { worlds: 80, steps: 1250, ordinary: 12 },
  routine: { worlds: 24, steps: 200, resyncInterval: '2s' },
};

async function runFaults(store) {
  const { changes, faults, orphans, verdict } = await faultRun(store, CHANGES, SEED);
  const counts = Object.entries(verdict).map(([what, cases]) => `${what} ${cases.length}`);
  console.log(
    `${store}: ${changes} changes, ${faults} faults: ${counts.join(', ')}; orphans after lost data ${orphans}`,
  );
  for (const [what, cases] of Object.entries(verdict))
    for (const text of cases.slice(0, 10)) console.log(`  ${what}: ${text}`);
  return Object.values(verdict).flat().length;
}

async function runEdits(name, seed) {
  const { worlds, ...options } = EDIT_RUNS[name];
  const seeds = seed ? [Number(seed)] : Array.from({ length: worlds }, (_, index) => SEED + index);
  const startedAt = Date.now();
  const { violations, ...tables } = await editRun({
    seeds,
    ...options,
    worldsPerService: Math.min(20, worlds / 2),
    services: 2,
    onViolation: (violation) => console.log(describeViolation(violation)),
  });
  const steps = Object.values(tables.steps).reduce((sum, count) => sum + count, 0);
  const seconds = Math.round((Date.now() - startedAt) / 1000);
  console.log(
    `${name}: ${steps} steps in ${seeds.length} worlds, ${seconds} s: violations ${violations.length}`,
  );
  for (const [title, counts] of Object.entries(tables)) {
    console.log(`  ${title}`);
    for (const [name, count] of Object.entries(counts).sort(([, a], [, b]) => b - a))
      console.log(`${String(count).padStart(10)}  ${name}`);
  }
  return violations.length;
}

let wrong = 0;
for (const part of process.argv.length > 2
  ? process.argv.slice(2)
  : [...Object.keys(STORES), ...Object.keys(EDIT_RUNS)]) {
  const [name, seed] = part.split(':');
  wrong += await (name in EDIT_RUNS ? runEdits(name, seed) : runFaults(name));
}
process.exit(wrong > 0 ? 1 : 0);
