import { rmSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { range, scenario } from '../../support/scenario.js';

async function synced(count, spec) {
  const world = await scenario();
  const paths = range(count).map((n) => `kv/app/${n}`);
  for (const path of paths) await world.admin.write(path, { path });
  const manifest = world.sync([world.toHttp(), world.toVault()], spec);
  await world.serve(manifest);
  const deletes = () =>
    [...world.receiver.requests, ...world.vault.calls.filter(({ path }) => path.startsWith('copies'))].filter(
      ({ method }) => method === 'DELETE',
    );
  return { ...world, paths, manifest, deletes };
}

describe('promise 4: it deletes only on proof', () => {
  it('deletes softly when the source is gone, and brings the copy back with it', async () => {
    const { admin, service, remove, sent } = await synced(1);
    await remove('kv/app/0');
    await service.drained();
    expect([await admin.read('copies/0'), await admin.version('copies/0'), sent('/0').at(-1)]).toEqual([
      undefined,
      1,
      'DELETE',
    ]);
    await admin.undelete('kv/app/0', 1);
    await service.hint('kv/app/0', { segment: 'undelete' });
    await expect.poll(() => admin.read('copies/0')).toEqual({ path: 'kv/app/0' });
  });

  it.for([
    ['a 403', 403],
    ['a 500', 500],
    ["a proxy's 404", { status: 404, body: '<html>not found</html>' }],
    ['an empty 200', { status: 200, body: '{}' }],
    ['a missing mount', { status: 404, body: { errors: ['no handler for route "kv/"'] } }],
  ])('removes nothing on %s', async ([, reply]) => {
    const { vault, service, deletes } = await synced(1);
    vault.intercept = ({ path }) => (path.startsWith('kv/') ? reply : undefined);
    await service.hint('kv/app/0', { operation: 'delete' });
    expect(await service.sync('app')).toMatchObject({ ok: false, deleted: 0 });
    expect(deletes()).toEqual([]);
  });

  it('removes nothing after a partial list, and still writes', async () => {
    const { vault, admin, service, deletes, sent } = await synced(2);
    await Promise.all([
      admin.purge('kv/app/0'),
      admin.write('kv/app/closed/x', { n: 1 }),
      admin.write('kv/app/new', { n: 1 }),
    ]);
    vault.intercept = ({ path }) => (path === 'kv/metadata/app/closed/' ? 403 : undefined);
    expect((await service.sync('app')).failures).toMatchObject([{ reason: 'Denied' }]);
    expect([deletes(), sent('/new')]).toEqual([[], ['POST {"n":1}']]);
  });

  it('leaves what it did not write, or someone has written over', async () => {
    const { admin, service, remove, deletes } = await synced(1);
    await Promise.all([
      admin.write('copies/0', { by: 'hand' }),
      admin.write('copies/theirs', { by: 'hand' }),
    ]);
    await remove('kv/app/0');
    await remove('kv/app/theirs');
    await service.drained();
    expect(deletes().map(({ path }) => path)).toEqual(['/0']);
  });

  it('leaves an orphan rather than guess, after the ledger is lost', async () => {
    const { admin, service, restart, deletes } = await synced(2);
    await restart(() =>
      Promise.all([admin.remove('kv/app/0'), rmSync(service.dataDir, { recursive: true })]),
    );
    await service.hint('kv/app/0', { operation: 'delete' });
    await service.drained();
    expect([deletes(), await admin.version('copies/1')]).toEqual([[], 1]);
  });

  it.for([
    ['a filter leaves the source out', () => ({ filters: { regex: { exclude: ['app'] } } })],
    ['the source path changes', ({ at }) => ({ source: at('kv/other/(.*)') })],
    [
      'the source is another Vault, which is empty',
      async () => ({ source: (await scenario()).at('kv/app/(.*)') }),
    ],
    ['a destination is dropped', ({ toHttp }) => ({ dest: [toHttp('/elsewhere/$1')] })],
  ])('removes nothing when %s', async ([, edit]) => {
    const world = await synced(2);
    const { service, manifest, deletes } = world;
    service.setManifests([{ ...manifest, spec: { ...manifest.spec, ...(await edit(world)) } }]);
    await expect.poll(async () => (await service.status('app')).observedGeneration).toBe(2);
    expect([(await service.sync('app')).ok, deletes()]).toEqual([true, []]);
  });

  it('removes nothing with syncDelete off', async () => {
    const { service, remove, deletes } = await synced(1, { syncDelete: false });
    await remove('kv/app/0');
    expect([(await service.sync('app')).ok, deletes()]).toEqual([true, []]);
  });

  it.for([
    [10, 5, 10],
    [12, 6, 12],
    [11, 6, 0],
  ])(
    'of %i secrets with two copies each, a sweep that misses %i removes %i copies',
    async ([total, gone, removed]) => {
      const { admin, service, paths, deletes } = await synced(total);
      await Promise.all(
        paths.slice(0, gone).map((path, index) => (index % 2 ? admin.remove(path) : admin.purge(path))),
      );
      await service.sync('app');
      expect(deletes()).toHaveLength(removed);
    },
  );

  it.for(['the API', 'the annotation'])('holds back a mass delete until %s confirms it', async (way) => {
    const { admin, service, manifest, deletes } = await synced(12);
    await admin.unmount('kv');
    await admin.mount('kv');
    expect((await service.sync('app')).heldDeletes).toMatchObject({ count: 24, of: 24 });
    const { message } = await service.reaches('app', 'DeletesHeld');
    expect([deletes(), await service.metric('held_deletes')]).toEqual([[], 24]);

    const annotations = { 'confirm-deletes': /confirm-deletes: "(.+?)"/.exec(message)[1] };
    if (way === 'the API') await service.sync('app', { confirmDeletes: true });
    else service.setManifests([{ ...manifest, metadata: { ...manifest.metadata, annotations } }]);
    await service.reaches('app');
    expect(deletes()).toHaveLength(24);
  });

  it('does not let the retries of a failed sweep delete in its place', async () => {
    const { vault, admin, service, paths, deletes } = await synced(12);
    vault.intercept = ({ method, path }) =>
      method === 'GET' && path.startsWith('kv/data') ? 500 : undefined;
    await service.sync('app');
    await Promise.all(paths.map(admin.remove));
    vault.intercept = undefined;
    await service.reaches('app', 'DeletesHeld');
    expect(deletes()).toEqual([]);
  });
});
