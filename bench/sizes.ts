import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { syncManifest } from '../test/support/manifests.js';
import { madeUpName, startMadeUpVault } from './made-up-vault.js';
import { cpuSeconds, report, timed, until } from './tools.js';

const INTERVAL_S = 600;
/** After a full sweep, routine checks rest for a fortieth of the interval. */
const REST_S = INTERVAL_S / 40;

/** What the service spends while `task` runs, with a live change every second unless it is `quiet`. */
async function watch(service, vault, count, task, { quiet = false } = {}) {
  const calls = () => Object.values(vault.calls).reduce((sum, made) => sum + made);
  const [cpuBefore, callsBefore] = [cpuSeconds(service.pid()), calls()];
  const seen = { ownMb: 0, slowestMs: 0, changes: 0, busiest: 0 };
  let over = false;
  let lastCalls = [callsBefore];
  const sampler = setInterval(() => {
    seen.ownMb = Math.max(seen.ownMb, service.memory().anonymous);
    lastCalls = [...lastCalls.slice(-10), calls()];
    seen.busiest = Math.max(seen.busiest, lastCalls.at(-1) - lastCalls[0]);
  }, 100);
  const changing = (async () => {
    while (!over && !quiet) {
      const name = madeUpName((++seen.changes * 7919) % count);
      const version = vault.change(name);
      const arrived = new Promise((resolve) => {
        vault.onWrite = (_, { password }) => password === `${name} ${version}` && resolve();
      });
      const ms = await timed(() => Promise.all([arrived, service.hint(`kv/${name}`, { version })]));
      seen.slowestMs = Math.max(seen.slowestMs, ms);
      await sleep(1000);
    }
  })();
  const seconds = (await timed(task)) / 1000;
  over = true;
  clearInterval(sampler);
  const cores = (cpuSeconds(service.pid()) - cpuBefore) / seconds;
  const perSecond = (calls() - callsBefore) / seconds;
  await changing;
  const live = quiet ? '' : `, slowest of ${seen.changes} live changes ${seen.slowestMs.toFixed(0)} ms`;
  const text = `${seconds.toFixed(0)} s, own memory ${seen.ownMb.toFixed(0)} MB, ${cores.toFixed(2)} cores, ${perSecond.toFixed(1)} Vault calls a second (busiest ${seen.busiest})${live}`;
  return { ownMb: seen.ownMb, text };
}

/** A first sync, Vault to Vault, and then routine sweeps for `watchSeconds`. Returns the first's own memory. */
async function measure(bench, count, watchSeconds) {
  const vault = bench.keep(await startMadeUpVault(count));
  const at = (path) => ({ address: vault.url, path });
  const spec = {
    source: at('kv/(.*)'),
    dest: [{ vault: at('copies/$1') }],
    resyncInterval: `${INTERVAL_S}s`,
  };
  const service = await bench.serve([syncManifest('bench', spec)]);
  const swept = async () => (await service.status('bench')).status !== 'Initialized';
  const first = await watch(service, vault, count, () => until(swept, 250, 3_600_000));
  if ((await service.reaches('bench')).secrets !== count || vault.writes < count)
    throw new Error('secrets are missing');
  const files = readdirSync(service.dataDir, { recursive: true }).map((name) => join(service.dataDir, name));
  const diskMb = files.reduce((sum, file) => sum + statSync(file).blocks * 512, 0) / 1e6;
  report(`First sync of ${count} secrets`, `${first.text}, ${diskMb.toFixed(0)} MB of disk`);

  await sleep(REST_S * 1000);
  const whole = watchSeconds + REST_S >= INTERVAL_S;
  const [reads, lists] = [vault.calls.copies - vault.writes, vault.lists];
  // Live changes would be much of a small sync's calls.
  const routine = await watch(service, vault, count, () => sleep(watchSeconds * 1000), { quiet: !whole });
  report('  routine sweeps', routine.text);
  if (whole)
    report(
      '  in that time',
      `${vault.calls.copies - vault.writes - reads} checks, ${vault.lists - lists} folders listed`,
    );
  await service.stop();
  return first.ownMb;
}

export async function sizes(bench) {
  await measure(bench, 1000, 60);
  const [small, large] = [await measure(bench, 20_000, 30), await measure(bench, 200_000, 30)];
  report('Own memory in a first sync, 200,000 against 20,000', `${(large / small).toFixed(2)}x`);
}

export async function million(bench) {
  await measure(bench, 1_000_000, INTERVAL_S);
}
