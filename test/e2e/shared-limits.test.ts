// Real processes on one store, and the calls that reach the servers they share.
import { describe, expect, it } from 'vitest';
import { startNats, startRedis } from '../rig/queues.js';
import { startSsmStandIn } from '../stand-ins/ssm.js';
import { runVss, serveVss } from '../support/cli.js';
import { mostAhead, timeCalls } from '../support/rates.js';
import { aMoment, range, scenario, untilTestEnds } from '../support/scenario.js';

const ROOT = { VAULT_TOKEN: 'root' };

async function twoWorkers(startServer, { config, env, manifests }) {
  const { queue } = untilTestEnds(await startServer());
  const options = { manifests, config: { queue, ...config }, env: { ...ROOT, ...env } };
  const workers = [untilTestEnds(await serveVss(options)), untilTestEnds(await serveVss(options))];
  await Promise.all(workers.map((worker) => worker.reaches('app')));
  return workers;
}

describe.for([
  ['Redis', startRedis],
  ['NATS', startNats],
])('on %s', ([, startServer]) => {
  it("two workers keep to a destination's rate together, and to its Retry-After", async () => {
    const { admin, sync, toHttp, receiver } = await scenario();
    const ssm = untilTestEnds(await startSsmStandIn());
    const [one, other] = await twoWorkers(startServer, {
      manifests: [
        sync({ ssm: { name: '/app/$1', region: 'us-east-1' } }),
        sync(toHttp(), { name: 'hook', from: 'kv/hook/(.*)' }),
      ],
      config: { stores: { ssm: { writesPerSecond: 10 } } },
      env: ssm.env,
    });
    const paths = range(50).map((n) => `kv/app/${n}`);
    await Promise.all(paths.map((path) => admin.write(path, { n: 1 })));
    const writes = [];
    ssm.server.changed = () => writes.push(performance.now());
    const startedAt = performance.now();
    for (const path of paths) await one.hint(path);
    await expect.poll(() => writes.length).toBe(50);
    expect(mostAhead(writes, startedAt, 10)).toBeLessThanOrEqual(11);
    for (const worker of [one, other]) expect(await worker.metric('changes_total')).toBeGreaterThan(0);

    receiver.answer = () => ({ status: 429, headers: { 'retry-after': '600' } });
    const hooks = range(12).map((n) => `kv/hook/${n}`);
    await Promise.all(hooks.map((path) => admin.write(path, { n: 1 })));
    await one.hint(hooks[0]);
    await one.reaches('hook', 'Throttled');
    await aMoment();
    for (const path of hooks) await one.hint(path);
    await expect.poll(async () => (await one.status('hook')).destinations[0].failing).toBe(12);
    expect(receiver.requests).toHaveLength(1);
  });
});

it('two workers and vss sync keep to one limit on the calls to Vault, and vss plan to its own', async () => {
  const { vault, admin, sync, toVault } = await scenario();
  const workers = await twoWorkers(startRedis, {
    manifests: [sync(toVault())],
    config: { operator: { vaultCallsPerSecond: 40 } },
  });
  const [{ configFile, manifestFile }] = workers;
  const vss = (command) =>
    runVss([command, '--config', configFile, '--manifests', manifestFile], { env: ROOT });
  const paths = range(30).map((n) => `kv/app/${n}`);
  await Promise.all(paths.map((path) => admin.write(path, { n: 1 })));

  // From the first listing, so that the time which the command takes to start is no credit to it.
  async function callsOf(command, meanwhile = async () => {}) {
    const [times, listed] = [timeCalls(vault), vault.calls.filter(({ list }) => list).length];
    const ended = vss(command);
    await expect
      .poll(() => vault.calls.filter(({ list }) => list).length, { interval: 5 })
      .toBeGreaterThan(listed);
    const [{ code }] = await Promise.all([ended, meanwhile()]);
    return { code, calls: times.length, ahead: mostAhead(times, times[0], 38) };
  }
  const within = { calls: expect.toSatisfy((n) => n > 60), ahead: expect.toSatisfy((n) => n < 10) };
  expect(await callsOf('plan')).toEqual({ code: 2, ...within });
  const hintAll = async () => {
    for (const path of paths) await workers[0].hint(path);
  };
  expect(await callsOf('sync', hintAll)).toEqual({ code: 0, ...within });
  expect(await admin.read('copies/29')).toEqual({ n: 1 });
});
