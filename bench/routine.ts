import { setTimeout as sleep } from 'node:timers/promises';
import { startNats, startRedis } from '../test/rig/queues.js';
import { range, report } from './tools.js';

const SECRETS = 500;
const INTERVAL_S = 60;
/** Three whole periods, so that no check or listing is counted once more for where it falls. */
const INTERVALS = 3 * 0.95;

/** The most calls in any one second, against their mean. */
function busiestSecond(calls) {
  const times = calls.map(({ time }) => Date.parse(time)).sort((a, b) => a - b);
  let most = 0;
  for (let first = 0, last = 0; last < times.length; last++) {
    while (times[last] - times[first] >= 1000) first++;
    most = Math.max(most, last - first + 1);
  }
  return `${(most / (times.length / INTERVALS / INTERVAL_S)).toFixed(1)}x`;
}

/** Counts by the audit log of a real Vault, which is both the source and the destination. */
async function measure(bench, title, { syncs, pathOf = (n) => `kv/app/${n}`, startQueue }) {
  const vault = await bench.vault();
  await vault.fill(range(SECRETS).map(pathOf));
  const manifests = range(syncs).map((n) =>
    vault.sync('kv/app/(.*)', { vault: vault.at(`copies/${n}/$1`) }, `sync-${n}`),
  );
  const queue = startQueue && bench.keep(await startQueue()).queue;
  const config = { operator: { resyncInterval: `${INTERVAL_S}s` }, ...(queue && { queue }) };
  const service = await bench.serve(manifests, { config });
  if (queue) await bench.serve(manifests, { config });
  for (const n of range(syncs)) await service.reaches(`sync-${n}`, 'Synced', 120_000);
  await sleep(5000);
  await vault.audit();
  await sleep(INTERVALS * INTERVAL_S * 1000);

  const calls = vault
    .auditLines()
    .map((line) => JSON.parse(line))
    .filter(({ type, request }) => type === 'request' && request.headers?.['x-vault-sync']);
  const at = (start) => calls.filter(({ request }) => request.path.startsWith(start));
  const folders = new Set(at('kv/metadata/').map(({ request }) => request.path)).size;
  const each = (count, things) => (count / things / INTERVALS).toFixed(2);
  report(
    title,
    `in each interval ${each(at('kv/data/').length, SECRETS)} reads a secret, ${each(at('kv/metadata/').length, folders)} listings, ` +
      `${each(at('copies/').length, SECRETS * syncs)} checks a copy; busiest second ${busiestSecond(calls)}, at the source ${busiestSecond(at('kv/'))}`,
  );
}

/** They run side by side, as each is idle for most of the time. */
export async function routine(bench) {
  await Promise.all([
    measure(bench, `Ten syncs of ${SECRETS} secrets`, { syncs: 10 }),
    measure(bench, 'Ten syncs, two workers on Redis', { syncs: 10, startQueue: startRedis }),
    measure(bench, 'Ten syncs, two workers on NATS', { syncs: 10, startQueue: startNats }),
    measure(bench, 'One sync, a folder for each secret', { syncs: 1, pathOf: (n) => `kv/app/${n}/db` }),
  ]);
}
