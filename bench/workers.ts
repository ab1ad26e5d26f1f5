import { setTimeout as sleep } from 'node:timers/promises';
import { startNats, startRedis } from '../test/rig/queues.js';
import { startReceiver } from '../test/support/servers.js';
import { range, report, until } from './tools.js';

const CHANGES = 1500;
const SECRETS_PER_SLOT = 625;
const CONCURRENCY = 8;

export async function workers(bench) {
  const [vault, receiver] = [await bench.vault(), bench.keep(await startReceiver())];
  receiver.answer = () => sleep(50, 200);
  const seconds = [];
  for (const count of [1, 2]) {
    const redis = bench.keep(await startRedis({ fsync: 'everysec' }));
    const config = { queue: redis.queue, operator: { workerPoolSize: CONCURRENCY } };
    const manifests = [vault.sync(`kv/${count}/(.*)`, { http: { url: `${receiver.url}/$1` } })];
    const events = await bench.serve(undefined, { config, args: ['--events'] });
    const started = await Promise.all(
      range(count).map(() => bench.serve(manifests, { config, args: ['--operator'] })),
    );
    await Promise.all(started.map((worker) => worker.reaches('bench')));
    const paths = range(CHANGES).map((n) => `kv/${count}/${n}`);
    await vault.fill(paths);
    receiver.requests.length = 0;
    const startedAt = performance.now();
    await events.hint(paths);
    await until(() => receiver.requests.length >= CHANGES, 20);
    seconds.push((performance.now() - startedAt) / 1000);
    await Promise.all([events, ...started].map((service) => service.stop()));
  }
  report(
    `${CHANGES} changes to a 50 ms destination, 1 and 2 Redis workers`,
    `${seconds[0].toFixed(1)} s, ${seconds[1].toFixed(1)} s: ${(seconds[0] / seconds[1]).toFixed(2)}x`,
  );
}

/** With the default number of slots, two workers and the servers fill two cores. So it is run with half, too. */
export async function sharedSweep(bench) {
  for (const slots of [16, CONCURRENCY]) await firstSync(bench, slots, slots * SECRETS_PER_SLOT);
}

/** From the first write to the last, once every worker has the manifest. */
async function firstSync(bench, workerPoolSize, secrets) {
  const [vault, receiver] = [await bench.vault(), bench.keep(await startReceiver())];
  receiver.answer = () => sleep(50, 200);
  await vault.fill(range(secrets).map((n) => `kv/app/${n}`));
  const manifest = (from) => [vault.sync(from, { http: { url: `${receiver.url}/$1` } })];
  const stores = { Redis: () => startRedis({ fsync: 'everysec' }), NATS: startNats };
  for (const [store, startQueue] of Object.entries(stores)) {
    const seconds = [];
    for (const count of [1, 2]) {
      const server = bench.keep(await startQueue());
      const started = [];
      for (const _ of range(count)) {
        started.push(
          await bench.serve(manifest('kv/none/(.*)'), {
            config: { queue: server.queue, operator: { workerPoolSize } },
          }),
        );
        await started.at(-1).reaches('bench');
      }
      const loaded = async (worker) => (await worker.api('/configs')).text.includes('kv/app/');
      receiver.requests.length = 0;
      // The leader last, since it begins at once.
      for (const worker of started.toReversed()) {
        worker.setManifests(manifest('kv/app/(.*)'));
        await until(() => loaded(worker), 50);
      }
      await until(() => receiver.requests.length >= secrets, 20);
      await started[0].reaches('bench');
      if (receiver.requests.length > secrets) throw new Error('a secret was sent twice');
      seconds.push((receiver.requests.at(-1).atMs - receiver.requests[0].atMs) / 1000);
      await Promise.all([server, ...started].map((thing) => thing.stop()));
    }
    report(
      `First sync of ${secrets} at 50 ms, 1 and 2 ${store} workers of ${workerPoolSize} slots`,
      `${seconds[0].toFixed(1)} s, ${seconds[1].toFixed(1)} s: ${(seconds[0] / seconds[1]).toFixed(2)}x`,
    );
  }
}
