// Random edits, restores, replays and strangers, in many worlds at once. A seed fixes a world and its choices;
// the timing of a real process is its own.
import { startKube } from '../../rig/kube.js';
import { EDIT_STEPS, firstTeams } from './edit-steps.js';
import { settle } from './settle.js';
import { mainKey } from './source.js';
import { PATHS, remove, SOURCE_STEPS, write } from './source-steps.js';
import { startStage } from './stage.js';
import { STORE_STEPS } from './store-steps.js';
import { Violation, World } from './world.js';

const STEPS = { ...SOURCE_STEPS, ...EDIT_STEPS, ...STORE_STEPS };
const LOST_LEDGER = 'lose the ledger';
export const STEP_KINDS = [...Object.keys(STEPS), LOST_LEDGER];

const ORDINARY_WEIGHTS = { write: 150, delete: 30, purge: 10, undelete: 10 };
/** A step that does not fit is drawn again, so those that end a state of affairs have large weights. */
const WEIGHTS = {
  'rotate a key that two syncs supply': 6,
  'force a sync': 3,
  'delete a folder unheard': 3,
  'replace the mount': 3,
  'confirm deletes': 20,
  'take a snapshot': 5,
  'restore a snapshot': 3,
  'replay the log': 3,
  'mistype a field': 20,
  'put it right': 70,
  'add a destination': 5,
  'remove a destination': 8,
  'reorder destinations': 2,
  'rename a sync': 3,
  'split a sync': 4,
  'join two syncs': 8,
  'remove a sync': 3,
  're-create a sync': 80,
  "plant a stranger's secret": 10,
  'write over a copy': 6,
  'clear what is in the way': 40,
  'read stale': 8,
};
const deckOf = (ordinary) =>
  Object.keys(STEPS).flatMap((kind) => Array(WEIGHTS[kind] ?? ORDINARY_WEIGHTS[kind] * ordinary).fill(kind));

/** These worlds also have Kubernetes Secrets and a SecretMirror, on a real API server. */
const inCluster = (seed) => seed % 20 === 0;

async function begin(world) {
  for (const path of PATHS.slice(0, 2)) world.sources.other.write(path, { [mainKey(path)]: 'elsewhere' });
  world.log.push(...PATHS.map((path) => write(world, path)));
  world.teams = firstTeams(world);
  await world.publish();
  await settle(world);
}

async function advance(world, deck, lastStep) {
  while (world.step < lastStep) {
    world.step++;
    let kind;
    do kind = world.random.pick(deck);
    while ((await STEPS[kind](world)) === false);
    world.stage.count('steps', kind);
  }
}

function whileDown(world) {
  world.step++;
  world.record(LOST_LEDGER);
  world.copies.loseLedger();
  if (world.mistake?.endsAtRestart) {
    world.mistake = undefined;
    world.writeManifests();
  }
  const path = world.random.pick(world.source.livePaths());
  if (path) world.log.push(world.random.pick([write, remove])(world, path));
  world.copies.review();
  world.stage.count('steps', LOST_LEDGER);
}

/** A world ends at its first violation, since what follows one says little. */
async function runRound(seeds, { steps, deck, ...options }) {
  const stage = await startStage(options);
  const worlds = [];
  const sound = () => worlds.filter(({ violation }) => !violation);
  async function inEach(task) {
    for (const { reason } of await Promise.allSettled(sound().map(task)))
      if (reason && !(reason instanceof Violation)) throw reason;
  }
  try {
    for (const seed of seeds) worlds.push(await World.start(stage, seed, { inCluster: inCluster(seed) }));
    await inEach((world) => begin(world).then(() => advance(world, deck, Math.floor(steps * 0.7))));
    await stage.loseLedger(() => sound().forEach(whileDown));
    await inEach((world) => settle(world).then(() => advance(world, deck, steps)));
    for (const { copies } of worlds) stage.count('seen', 'deletes', copies.deletesSeen);
  } finally {
    await stage.stop();
    await Promise.all(worlds.map((world) => world.stop()));
  }
}

/**
 * Takes `steps` steps in the world of each seed. `ordinary` multiplies the share of plain writes and deletes,
 * which cost least. `patienceMs` is how long the service may take over a step. Returns the violations, and
 * counts of the `steps`, `mistakes`, `strangers` and `statuses` by kind.
 */
export async function editRun({
  seeds,
  steps,
  ordinary = 1,
  command,
  patienceMs = 60_000,
  worldsPerService = 25,
  services = 1,
  // By default no routine check may cover up for a lost change.
  resyncInterval = '24h',
  onViolation,
}) {
  const counts = { steps: {}, mistakes: {}, strangers: {}, statuses: {}, seen: {} };
  const count = (table, name, more = 1) => {
    counts[table][name] = (counts[table][name] ?? 0) + more;
  };
  const kube = seeds.some(inCluster) ? await startKube() : undefined;
  const [waiting, violations] = [[...seeds], []];
  const report = (violation) => violations.push(violation) && onViolation?.(violation);
  async function runRounds() {
    while (waiting.length > 0)
      await runRound(waiting.splice(0, worldsPerService), {
        steps,
        deck: deckOf(ordinary),
        command,
        kube,
        patienceMs,
        resyncInterval,
        count,
        report,
      });
  }
  try {
    await Promise.all(Array.from({ length: services }, runRounds));
    return { violations, ...counts };
  } finally {
    await kube?.stop();
  }
}

export function describeViolation({ kind, detail, seed, step, manifests, history }) {
  return [`seed ${seed}, step ${step}: ${kind}: ${detail}`, ...manifests, ...history].join('\n    ');
}
