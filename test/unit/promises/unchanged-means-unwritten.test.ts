import { describe, expect, it } from 'vitest';
import { aMoment, scenario } from '../../support/scenario.js';
import { AWKWARD_JSON } from '../../support/values.js';

describe('promise 5: unchanged means unwritten', () => {
  it('makes no version, request or notice for an equal value, a sweep or a restart', async () => {
    const { admin, serve, sync, toHttp, toVault, receiver, change, restart, sent } = await scenario();
    await admin.write('old/a', AWKWARD_JSON);
    const destinations = [
      toHttp('/a', { template: '{"at":"{{ .Timestamp }}"}' }),
      toVault('copies/a'),
      toVault('copies/merged', { merge: true }),
    ];
    const service = await serve(
      sync(destinations, {
        from: 'old/a',
        resyncInterval: '100ms',
        webhooks: [{ event: 'success', url: `${receiver.url}/notice` }],
      }),
    );
    await expect.poll(() => sent('/notice')).toHaveLength(1);
    await change('old/a', AWKWARD_JSON);
    await aMoment();
    await restart();
    await aMoment();
    expect(await service.metric('syncs_total')).toBeGreaterThan(1);
    expect([
      sent('/a').length,
      sent('/notice').length,
      await admin.version('copies/a'),
      await admin.version('copies/merged'),
    ]).toEqual([1, 1, 1, 1]);
  });

  it('on a forced sync, rewrites only what cannot be read back', async () => {
    const { admin, serve, sync, toHttp, toVault, sent } = await scenario();
    await admin.write('kv/app/a', { n: 1 });
    const service = await serve(sync([toHttp(), toVault()]));
    expect(await service.sync('app')).toMatchObject({ ok: true, updated: 1, unchanged: 1 });
    expect(await service.sync('app', { path: 'kv/app/a' })).toMatchObject({ updated: 1, unchanged: 1 });
    expect([sent('/a').length, await admin.version('copies/a')]).toEqual([3, 1]);
  });

  it('takes over an equal copy without a new version, and ignores a key that it leaves out', async () => {
    const { admin, serve, sync, toVault, change } = await scenario();
    await Promise.all([admin.write('kv/app/a', { n: 1, internal: 1 }), admin.write('copies/a', { n: 1 })]);
    const service = await serve(sync(toVault(), { transforms: { exclude: ['internal'] } }));
    await change('kv/app/a', { n: 1, internal: 2 });
    await service.drained();
    expect(await admin.version('copies/a')).toBe(1);
  });

  it('costs one read for an update, however many destinations it has, and one write at each', async () => {
    const { vault, admin, serve, sync, toVault } = await scenario();
    await admin.write('kv/app/a', { n: 1 });
    const service = await serve(sync([toVault(), toVault('old-copies/$1')]));
    const version = await admin.write('kv/app/a', { n: 2 });
    vault.calls.length = 0;
    await service.hint('kv/app/a', { version });
    await service.drained();
    expect(vault.calls.map(({ method, path }) => `${method} ${path}`).sort()).toEqual([
      'GET kv/data/app/a',
      'POST copies/data/a',
      'POST old-copies/a',
    ]);
  });
});
