import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startNats, startRedis } from '../rig/queues.js';
import { serveVss } from '../support/cli.js';
import { gate, range, scenario, untilTestEnds } from '../support/scenario.js';

const SECRETS = 60;

/** Two workers with two slots each, and 60 secrets that no manifest takes until `take` is called. */
async function twoWorkers(startServer) {
  const world = await scenario();
  const { queue } = untilTestEnds(await startServer());
  for (const n of range(SECRETS)) await world.admin.write(`kv/app/${n}`, { n });
  const start = async () => {
    const manifests = [world.sync(world.toHttp(), { from: 'kv/none/(.*)' })];
    const config = { queue, operator: { workerPoolSize: 2 } };
    const worker = untilTestEnds(await serveVss({ manifests, config, env: { VAULT_TOKEN: 'root' } }));
    await worker.reaches('app');
    return worker;
  };
  const [leader, other] = [await start(), await start()];
  world.receiver.answer = () => sleep(30, 200);
  const give = async (worker, manifests) => {
    worker.setManifests(manifests);
    await expect.poll(async () => (await worker.api('/configs')).text).toContain('kv/app/');
  };
  return Object.assign(world, {
    queue,
    leader,
    other,
    async take(manifests = [world.sync(world.toHttp())], others = manifests) {
      await give(other, others);
      await give(leader, manifests);
    },
    received: (method) => world.receiver.requests.filter((request) => request.method === method),
  });
}

describe.for([
  ['Redis', startRedis],
  ['NATS', startNats],
])('a sweep on %s', ([, startServer]) => {
  it('is shared by the workers, and adds up as if one had made it', async () => {
    const { admin, receiver, leader, other, take, received } = await twoWorkers(startServer);
    await take();
    expect((await leader.reaches('app')).secrets).toBe(SECRETS);
    expect(received('POST')).toHaveLength(SECRETS);
    for (const worker of [leader, other]) expect(await worker.metric('changes_total')).toBeGreaterThan(0);

    for (const n of range(20)) await admin.purge(`kv/app/${2 * n}`);
    receiver.answer = ({ path }) => sleep(30, path === '/59' ? 403 : 200);
    expect(await other.sync('app')).toMatchObject({ deleted: 20, updated: 39, failed: 1, secrets: 40 });
    await leader.reaches('app', 'Denied');

    for (const n of range(30)) await admin.purge(`kv/app/${2 * n + 1}`);
    expect(await leader.sync('app')).toMatchObject({ deleted: 0, heldDeletes: { count: 30, of: 40 } });
  });

  it('gives no work to a worker that has another version of the manifest', async () => {
    const { sync, toHttp, leader, take, received } = await twoWorkers(startServer);
    await take([sync(toHttp())], [sync(toHttp(), { transforms: { rename: [{ from: 'n', to: 'old' }] } })]);
    await leader.reaches('app', 'Synced', 60_000);
    expect(
      received('POST')
        .map(({ body }) => body)
        .sort(),
    ).toEqual(
      range(SECRETS)
        .map((n) => `{"n":${n}}`)
        .sort(),
    );
  });

  it('outlives a worker that dies with jobs in hand', async () => {
    const { leader, other, take, received } = await twoWorkers(startServer);
    await take();
    await expect.poll(() => other.metric('changes_total'), { interval: 5 }).toBeGreaterThan(0);
    await other.kill();
    await leader.reaches('app', 'Synced', 60_000);
    expect(new Set(received('POST').map(({ path }) => path)).size).toBe(SECRETS);
  });

  it('shares routine reads among syncs, though another worker could write meanwhile', async () => {
    const { vault, sync, toVault, leader, take } = await twoWorkers(startServer);
    const names = ['app', 'b', 'c'];
    await take(names.map((name) => sync(toVault(`copies/${name}/$1`), { name, resyncInterval: '4s' })));
    for (const name of names) await leader.reaches(name);
    vault.calls.length = 0;
    const made = (start) => vault.calls.filter(({ path }) => path.startsWith(start)).length;
    await expect.poll(() => made('copies/data/')).toBeGreaterThan(3 * SECRETS);
    expect(made('kv/data/')).toBeLessThan(made('copies/data/') / 2);
  });
});

it('a sweep that is cut short by a change of leader deletes nothing', async () => {
  const { admin, queue, receiver, leader, take, received } = await twoWorkers(startRedis);
  await take();
  await leader.reaches('app');
  await admin.purge('kv/app/0');
  const { opened, open } = gate();
  receiver.requests.length = 0;
  receiver.answer = ({ path }) => (path === '/9' ? opened : 200);
  const summary = leader.sync('app');
  await expect.poll(() => received('POST')).toHaveLength(SECRETS - 1);

  const redis = new Redis(queue.params);
  onTestFinished(() => redis.disconnect());
  await redis.set('vss:lock:leader', 'a third worker');
  await expect.poll(() => leader.metric('leader')).toBe(0);
  open();
  expect((await summary).failures).toMatchObject([{ message: 'another worker became the leader meanwhile' }]);
  expect(received('DELETE')).toEqual([]);

  await redis.del('vss:lock:leader');
  await expect.poll(() => received('DELETE')).toHaveLength(1);
});
