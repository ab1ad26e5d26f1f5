import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { forEachAtOnce } from '../src/base/slots.js';
import { startRealVault } from '../test/rig/vault.js';
import { serveVss } from '../test/support/cli.js';
import { syncManifest, tempFolder } from '../test/support/manifests.js';
import { EVENTS_TOKEN } from '../test/support/service-client.js';
import { vaultAdmin } from '../test/support/vault-admin.js';
import { call } from './baselines/call.mjs';

export const range = (count) => Array.from({ length: count }, (_, index) => index);
export const inParallel = (items, task) => forEachAtOnce(items, 16, new AbortController().signal, task);
export const quantile = (samples, share) =>
  samples.toSorted((a, b) => a - b)[Math.min(samples.length - 1, Math.floor(samples.length * share))];
export const median = (samples) => quantile(samples, 0.5);
export const report = (measure, figure) => console.log(`${measure.padEnd(58)} ${figure}`);
export const post = (url, body) =>
  call(`${url}/events`, 'POST', body, { 'x-vault-secret-sync-token': EVENTS_TOKEN });

/** User and system time of all threads, in seconds. */
export function cpuSeconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

export async function timed(task) {
  const startedAt = performance.now();
  await task();
  return performance.now() - startedAt;
}

export async function until(done, everyMs = 5, patienceMs = 600_000) {
  for (const deadline = Date.now() + patienceMs; !(await done()); await sleep(everyMs)) {
    if (Date.now() > deadline) throw new Error('gave up waiting');
  }
}

/** What one measurement has started. All of it is stopped afterwards. */
export class Bench {
  #started = [];
  folder = tempFolder();

  keep(thing) {
    this.#started.push(thing);
    return thing;
  }

  /** Resolves once it has printed a number: its port, or its result. */
  async baseline(name, ...args) {
    const child = spawn(
      process.execPath,
      [fileURLToPath(new URL(`baselines/${name}.mjs`, import.meta.url)), ...args],
      { stdio: ['ignore', 'pipe', 'inherit'] },
    );
    const printed = Number(String((await once(child.stdout, 'data'))[0]));
    return this.keep({
      printed,
      url: `http://127.0.0.1:${printed}`,
      pid: () => child.pid,
      stop: () => child.kill(),
    });
  }

  /** The rig's Vault, with the v2 mounts `kv` and `copies`. */
  async vault() {
    const vault = this.keep(await startRealVault());
    const admin = vaultAdmin(vault);
    await Promise.all([admin.mount('kv'), admin.mount('copies')]);
    const at = (path) => ({ address: vault.url, path });
    const log = join(this.folder, `audit-${new URL(vault.url).port}.log`);
    return {
      ...vault,
      admin,
      at,
      sync: (from, dest, name = 'bench') => syncManifest(name, { source: at(from), dest: [dest] }),
      fill: (paths, n = 0) =>
        inParallel(paths, (path) => admin.write(path, { user: 'app', password: `${path} ${n}` })),
      audit: () => admin.auditSyncHeader().then(() => admin.enableFileAudit(log)),
      auditLines: () => readFileSync(log, 'utf8').trim().split('\n'),
    };
  }

  /** At the default log level. */
  async serve(manifests, { config, env, ...options } = {}) {
    const settings = { log: { level: 'info' }, ...config };
    return this.keep(
      await serveVss({
        manifests,
        config: settings,
        env: { VAULT_TOKEN: 'root', ...env },
        keepLogs: false,
        ...options,
      }),
    );
  }

  async stop() {
    for (const thing of this.#started.toReversed()) await thing.stop();
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** Seconds that the first sweep took, by the service's own clock. */
export async function firstSweep(service) {
  await until(async () => (await service.status('bench')).reason !== 'Progressing', 250);
  await service.reaches('bench');
  return service.metric('sync_duration_sum');
}
