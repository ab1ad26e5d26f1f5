import { setTimeout as sleep } from 'node:timers/promises';
import { auditEntry } from '../test/support/audit-entries.js';
import { startReceiver } from '../test/support/servers.js';
import { median, post, quantile, range, report, timed } from './tools.js';

const WARM_UP = 500;
const SAMPLES = 1000;
const spread = (samples) =>
  `median ${median(samples).toFixed(2)} ms, p99 ${quantile(samples, 0.99).toFixed(2)} ms`;

async function startDestination(bench) {
  const receiver = bench.keep(await startReceiver());
  /** Milliseconds from the start of `cause` to the next arrival. */
  receiver.lagOf = async (cause) => {
    const arrival = new Promise((resolve) =>
      Object.assign(receiver, { answer: ({ atMs }) => resolve(atMs) }),
    );
    const startedAt = performance.now();
    const [arrivedAt] = await Promise.all([arrival, cause()]);
    // One change at a time: the last one's bookkeeping is over before the next begins.
    await sleep(4);
    return arrivedAt - startedAt;
  };
  return receiver;
}

export async function lag(bench) {
  const [vault, receiver] = [await bench.vault(), await startDestination(bench)];
  const service = await bench.serve([vault.sync('kv/app/(.*)', { http: { url: `${receiver.url}/$1` } })]);
  const relay = await bench.baseline('relay', vault.url, `${receiver.url}/relay`);
  await service.reaches('bench');
  const samples = [[], []];
  for (const n of range(WARM_UP + SAMPLES)) {
    // In turns, so that both meet the same machine.
    for (const [side, url] of [service.addresses().url, relay.url].entries()) {
      const path = `app/${side}-${n % 100}`;
      const entry = JSON.stringify(
        auditEntry({ path: `kv/data/${path}`, version: await vault.admin.write(`kv/${path}`, { n }) }),
      );
      samples[side].push(await receiver.lagOf(() => post(url, entry)));
    }
  }
  const [ours, baseline] = samples.map((all) => all.slice(WARM_UP));
  report(
    'Lag from POST /events to an HTTP destination',
    `${spread(ours)}: ${(median(ours) / median(baseline)).toFixed(2)}x`,
  );
  report('  the bare relay', spread(baseline));
}

export async function socket(bench) {
  const [vault, receiver] = [await bench.vault(), await startDestination(bench)];
  const service = await bench.serve([vault.sync('kv/app/(.*)', { http: { url: `${receiver.url}/$1` } })], {
    config: { events: { socket: { port: 0 } } },
  });
  await vault.fill(['kv/other']);
  const readTimes = async () => {
    const times = [];
    for (const _ of range(3000)) times.push(await timed(() => vault.admin.request('GET', 'kv/data/other')));
    return median(times.slice(1000)).toFixed(2);
  };
  const bare = await readTimes();
  await vault.audit();
  const withFile = await readTimes();
  await vault.admin.enableSocketAudit(`127.0.0.1:${service.addresses().socketPort}`);
  report(
    'A Vault read: no device, a file, a file and the socket',
    `${bare} ms, ${withFile} ms, ${await readTimes()} ms`,
  );
  const samples = [];
  for (const n of range(WARM_UP + SAMPLES))
    samples.push(await receiver.lagOf(() => vault.admin.write(`kv/app/${n % 100}`, { n })));
  report('Lag from the start of a Vault write, by the socket device', spread(samples.slice(WARM_UP)));
}
