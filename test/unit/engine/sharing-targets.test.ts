import { describe, expect, it } from 'vitest';
import { aMoment, scenario } from '../../support/scenario.js';

describe.for(['kv', 'old'])('many sources on %s to one target', (mount) => {
  it('holds the latest, is not flipped by sweeps or replays, and goes only with its last source', async () => {
    const { admin, serve, sync, toVault, change, remove, restart } = await scenario();
    const service = await serve(sync(toVault('copies/one'), { from: `${mount}/app/(.*)` }));
    const held = () => service.drained().then(() => admin.read('copies/one'));
    for (const name of ['z', 'm', 'a']) await change(`${mount}/app/${name}`, { name }).then(held);
    await service.hint(`${mount}/app/z`, { kv: mount === 'kv' ? 2 : 1 });
    await restart();
    expect([await held(), await admin.version('copies/one')]).toEqual([{ name: 'a' }, 3]);
    expect(await remove(`${mount}/app/a`).then(held)).toEqual({ name: 'm' });
    await admin.write(`${mount}/app/unheard`, { name: 'unheard' });
    await remove(`${mount}/app/z`);
    expect(await remove(`${mount}/app/m`).then(held)).toEqual({ name: 'unheard' });
    expect(await remove(`${mount}/app/unheard`).then(held)).toBeUndefined();
  });

  it('merges key by key', async () => {
    const { admin, serve, sync, toVault, change, remove } = await scenario();
    await admin.write('copies/one', { theirs: 0 });
    const service = await serve(sync(toVault('copies/one', { merge: true }), { from: `${mount}/app/(.*)` }));
    const held = () => service.drained().then(() => admin.read('copies/one'));
    await change(`${mount}/app/b`, { b: 1, both: 'b' }).then(held);
    expect(await change(`${mount}/app/a`, { a: 1, both: 'a' }).then(held)).toEqual({
      theirs: 0,
      a: 1,
      b: 1,
      both: 'a',
    });
    expect(await remove(`${mount}/app/a`).then(held)).toEqual({ theirs: 0, b: 1, both: 'b' });
    expect(await remove(`${mount}/app/b`).then(held)).toEqual({ theirs: 0 });
  });
});

describe('conflicts', () => {
  it("fail spares a stranger's target, and takes it once it is free", async () => {
    const { admin, serve, sync, toVault, remove, change } = await scenario();
    for (const path of ['kv/app/a', 'copies/a', 'old-copies/a']) await admin.write(path, { path });
    const service = await serve(sync([toVault(), toVault('old-copies/$1')], { conflictPolicy: 'fail' }));
    expect((await service.status('app')).message).toContain('conflictPolicy: overwrite');
    await remove('kv/app/a');
    await service.reaches('app');
    expect([await admin.read('copies/a'), await admin.read('old-copies/a')]).toEqual([
      { path: 'copies/a' },
      { path: 'old-copies/a' },
    ]);
    await admin.remove('copies/a');
    await change('kv/app/a', { n: 1 });
    await expect.poll(() => admin.read('copies/a')).toEqual({ n: 1 });
  });

  it("another sync's target is a conflict for as long as that sync exists, unless both merge", async () => {
    const { admin, serve, sync, toVault, change } = await scenario();
    const manifests = ['a', 'b'].map((name) =>
      sync([toVault('copies/whole'), toVault('copies/merged', { merge: true })], {
        name,
        from: `kv/${name}`,
      }),
    );
    const service = await serve(manifests);
    await change('kv/a', { a: 1 }).then(() => service.drained());
    await change('kv/b', { b: 1 });
    expect((await service.reaches('b', 'Conflict')).message).toContain(
      'belongs to VaultSecretSync/default/a',
    );
    await expect
      .poll(() => Promise.all([admin.read('copies/whole'), admin.read('copies/merged')]))
      .toEqual([{ a: 1 }, { a: 1, b: 1 }]);
    service.setManifests(manifests.slice(1));
    await expect.poll(() => admin.read('copies/whole')).toEqual({ b: 1 });
  });
});

it.for([
  ['dryRun', { status: 'DryRun', message: expect.stringContaining('create copies/a') }],
  ['suspend', { status: 'Suspended' }],
])('%s writes nothing, and turning it off catches up', async ([field, status]) => {
  const { admin, serve, sync, toVault, change } = await scenario();
  const service = await serve(sync(toVault(), { [field]: true }));
  await change('kv/app/a', { n: 1 });
  await expect.poll(() => service.status('app')).toMatchObject(status);
  await aMoment();
  expect(await admin.read('copies/a')).toBeUndefined();
  service.setManifests([sync(toVault())]);
  await expect.poll(() => admin.read('copies/a')).toEqual({ n: 1 });
});

it('shapes in order, and keeps the last good value when a template lacks a key', async () => {
  const { admin, serve, sync, toVault, toHttp, change, sent } = await scenario();
  const transforms = {
    exclude: ['internal_.*'],
    include: ['user', 'pass', '^internal'],
    rename: [{ from: 'pass', to: 'password' }],
  };
  const service = await serve([
    sync(toHttp(), { transforms }),
    sync(toVault(), {
      name: 'bars',
      templateEngine: 'handlebars',
      transforms: { ...transforms, template: '{"DSN": "{{user}}:{{password}}"}' },
    }),
  ]);
  await change('kv/app/a', { user: 'u', pass: 'p"', superuser: 's', internal_x: 'i' });
  await service.drained();
  expect(sent('/a')).toEqual(['POST {"password":"p\\"","user":"u"}']);
  await change('kv/app/a', { user: 'u' });
  expect([(await service.reaches('bars', 'TemplateFailed')).message, await admin.read('copies/a')]).toEqual([
    expect.stringContaining('password'),
    { DSN: 'u:p"' },
  ]);
});
