import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { startVaultStandIn } from '../../stand-ins/vault/index.js';
import { mostAhead, timeCalls } from '../../support/rates.js';
import { range, scenario, untilTestEnds } from '../../support/scenario.js';
import { startTestService } from '../../support/service.js';
import { vaultAdmin } from '../../support/vault-admin.js';

const limitOf = (vaultCallsPerSecond) => ({ operator: { vaultCallsPerSecond } });
const readsOf = ({ calls }) =>
  calls.filter(({ method, path }) => method === 'GET' && path.startsWith('kv/data/')).map(({ path }) => path);

/** Resolves once a first sweep over 60 secrets is under way, with all its slots waiting for the limit. */
async function slowSweep(perSecond) {
  const world = await scenario();
  const { vault, admin, sync, toHttp } = world;
  await Promise.all(range(60).map((n) => admin.write(`kv/app/${n + 10}`, { n })));
  const service = untilTestEnds(
    await startTestService({
      manifests: [sync(toHttp())],
      config: limitOf(perSecond),
      env: { VAULT_TOKEN: 'root' },
    }),
  );
  await expect.poll(() => readsOf(vault).length).toBeGreaterThan(0);
  return { ...world, service };
}

describe('promise 12: it harms no server that it uses', () => {
  it('counts every call to a Vault, over its logins and namespaces, and as a destination', async () => {
    const { vault, admin, at, serve, sync, toVault } = await scenario();
    await vaultAdmin(vault, { namespace: 'team' }).mount('copies');
    await Promise.all(range(15).map((n) => admin.write(`kv/app/${n % 5}/${n}`, { n })));
    const times = timeCalls(vault);
    const service = await serve(
      [
        sync(toVault('copies/$1', { customMetadata: true })),
        sync(toVault('copies/$1', { namespace: 'team' }), {
          name: 'other',
          source: at('kv/app/(.*)', { token: 'root' }),
        }),
      ],
      { config: limitOf(60) },
    );
    await Promise.all([service.reaches('app'), service.reaches('other')]);
    expect(times.length).toBeGreaterThan(60);
    // The burst is 4, and the first few calls may have been slow to arrive.
    expect(mostAhead(times, times[0], 57)).toBeLessThan(10);
    expect(await service.metric('throttled_total')).toBe(0);
  });

  it('does not have a live change wait behind a sweep, also where the sweep holds its target', async () => {
    const { vault, service, admin, sent } = await slowSweep(4);
    await admin.write('kv/app/new', { n: 'live' });
    for (const name of ['new', '25']) {
      await service.hint(`kv/app/${name}`);
      await expect.poll(() => sent(`/${name}`)).toHaveLength(1);
    }
    expect(readsOf(vault).length).toBeLessThan(12);
  });

  it('ends the wait at a stop, with no further call and no failure', async () => {
    const { vault, service } = await slowSweep(2);
    const before = readsOf(vault).length;
    await service.stop();
    service.stop = () => {};
    expect(readsOf(vault).length - before).toBeLessThanOrEqual(1);
    expect(service.logs.filter((line) => /"level":"(warn|error)"/.test(line))).toEqual([]);
  });

  it('stays Ready while a sweep waits long for a Vault that is its destination', async () => {
    const { admin, serve, sync, toVault } = await scenario();
    const other = untilTestEnds(await startVaultStandIn());
    await vaultAdmin(other).mount('copies');
    await Promise.all(range(8).map((n) => admin.write(`kv/app/${n}`, { n })));
    const routes = range(3).map((n) => toVault(`copies/${n}/$1`, { address: other.url }));
    const service = await serve(sync(routes, { resyncInterval: '300ms' }), { config: limitOf(8) });
    await service.reaches('app');
    const reasons = new Set();
    for (const enough = other.calls.length + 30; other.calls.length < enough; await sleep(20))
      reasons.add((await service.status('app')).reason);
    expect([...reasons]).toEqual(['Synced']);
  });
});
