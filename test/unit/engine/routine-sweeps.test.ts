import { describe, expect, it } from 'vitest';
import { LANES_KEPT_AWAKE } from '../../../src/engine/schedule/lanes.js';
import { aMoment, gate, range, scenario } from '../../support/scenario.js';

const EVERY_SECOND = { resyncInterval: '1s' };

async function filled(count, pathOf = (n) => `kv/app/${n}`) {
  const world = await scenario();
  const empty = world.vault.snapshot()['kv/'];
  for (const n of range(count)) await world.admin.write(pathOf(n), { n });
  const made = (start, more = () => true) =>
    world.vault.calls.filter(
      (call) => call.headers['x-vault-sync'] && call.path.startsWith(start) && more(call),
    ).length;
  return Object.assign(world, {
    made,
    loseAll: () => world.vault.restore({ 'kv/': empty }),
    deletes: () => made('copies/', ({ method }) => method === 'DELETE'),
    /** Waits for so many more sweeps of the first sync to end. */
    async rounds(more) {
      const ended = () =>
        world.service.logs.filter((line) => /"msg":"(swept|a sweep was incomplete)/.test(line)).length;
      const before = ended();
      await expect.poll(ended, { timeout: 20_000 }).toBeGreaterThanOrEqual(before + more);
    },
  });
}

describe('routine sweeps', () => {
  it('share each read and listing among the syncs of one login, whenever they were loaded', async () => {
    const { vault, serve, sync, toVault, made } = await filled(20, (n) => `kv/app/inner/${n}`);
    const manifests = range(4).map((n) =>
      sync(toVault(`copies/${n}/$1`), {
        name: `s${n}`,
        from: n % 2 ? 'kv/app/(.*)' : 'kv/app/inner/(.*)',
        ...EVERY_SECOND,
      }),
    );
    const service = await serve(manifests.slice(0, 2));
    service.setManifests(manifests);
    await Promise.all(['s2', 's3'].map((name) => service.reaches(name)));
    vault.calls.length = 0;
    await expect.poll(() => made('copies/data/'), { timeout: 20_000 }).toBeGreaterThan(4 * 80);
    const periods = made('copies/data/') / 80;
    expect(made('kv/data/') / 20).toBeLessThan(1.2 * periods);
    expect(made('kv/metadata/app/inner/')).toBeLessThanOrEqual(Math.ceil(periods) + 1);
  });

  it('share nothing between logins', async () => {
    const { admin, at, serve, sync, toHttp, receiver, made } = await filled(3);
    await admin.policy('lister', { 'kv/metadata/*': ['list'] });
    const token = await admin.token(['lister']);
    const narrow = sync(toHttp('/narrow/$1'), {
      name: 'narrow',
      source: at('kv/app/(.*)', { token }),
      ...EVERY_SECOND,
    });
    const service = await serve([sync(toHttp(), EVERY_SECOND), narrow]);
    await expect.poll(() => made('kv/metadata/', (call) => call.token === token)).toBeGreaterThan(2);
    expect((await service.status('narrow')).reason).toBe('Denied');
    expect(receiver.requests.map(({ path }) => path).sort()).toEqual(['/0', '/1', '/2']);
  });

  it('go on at one destination while another hangs, and catch up there afterwards', async () => {
    const { vault, admin, serve, sync, toVault, made } = await filled(40);
    const service = await serve([sync([toVault('old-copies/$1'), toVault()], EVERY_SECOND)]);
    const { opened, open } = gate();
    vault.intercept = ({ path, headers }) =>
      headers['x-vault-sync'] && path.startsWith('old-copies/') ? opened : undefined;
    await service.reaches('app', 'Progressing');
    const before = made('copies/data/');
    await admin.write('kv/app/7', { n: 'missed' });
    await expect.poll(() => admin.read('copies/7')).toEqual({ n: 'missed' });
    await expect.poll(() => made('copies/data/')).toBeGreaterThan(before + 80);
    open();
    await expect.poll(() => admin.read('old-copies/7')).toEqual({ n: 'missed' });
    await service.reaches('app');
  });

  it('take in secrets that came after the last full sweep, heard of or not', async () => {
    const { admin, serve, sync, toVault, change } = await filled(1);
    const service = await serve(sync(toVault(), EVERY_SECOND));
    await admin.write('kv/app/new/folder/unheard', { n: 1 });
    await change('kv/app/heard', { n: 1 });
    await change('kv/app/brief', { n: 1 });
    await expect.poll(() => admin.read('copies/brief')).toEqual({ n: 1 });
    await admin.purge('kv/app/brief');
    await expect.poll(() => admin.read('copies/heard')).toEqual({ n: 1 });
    await admin.write('copies/heard', { n: 'edited' });
    const copies = () =>
      Promise.all(['new/folder/unheard', 'heard', 'brief'].map((name) => admin.read(`copies/${name}`)));
    await expect.poll(copies).toEqual([{ n: 1 }, { n: 1 }, undefined]);
    await expect.poll(async () => (await service.status('app')).secrets).toBe(3);
  });

  it('do not count a deleted key that is still listed, nor each check as a run', async () => {
    const { serve, sync, toVault, remove, rounds, made } = await filled(30);
    const service = await serve(sync(toVault(), { resyncInterval: '500ms' }));
    await remove('kv/app/0');
    await rounds(3);
    expect((await service.status('app')).secrets).toBe(29);
    expect(await service.metric('syncs_total')).toBeLessThan(made('copies/') / 10);
    expect(await service.metric('active_syncs')).toBe(0);
  });

  it('give the entry of a delete time to arrive, before they ask for a sweep at full speed', async () => {
    const { vault, admin, serve, sync, toVault, made } = await filled(200);
    const service = await serve(sync(toVault(), { resyncInterval: '80s' }));
    vault.calls.length = 0;
    const path = await new Promise((resolve) => {
      vault.intercept = async (call) => {
        if (!call.path.startsWith('kv/data/')) return;
        vault.intercept = undefined;
        await admin.remove(call.path.replace('/data', ''));
        resolve(call.path.replace('/data', ''));
      };
    });
    await expect.poll(async () => (await service.status('app')).message).toContain('waits for a sweep');
    await service.hint(path, { operation: 'delete' });
    await expect.poll(() => made('copies/data/'), { timeout: 20_000 }).toBeGreaterThan(20);
    expect([made('copies/', ({ method }) => method === 'DELETE'), made('kv/data/') < 50]).toEqual([1, true]);
  });

  it('count what they repair as drift, from the first check after the first sweep', async () => {
    const { vault, serve, sync, toVault } = await filled(100);
    const service = await serve(sync(toVault(), { resyncInterval: '40s' }));
    for (const n of range(100)) vault.perform('POST', `kv/data/app/${n}`, { data: { n: 'missed' } });
    const counts = () =>
      Promise.all([service.metric('drift_total'), service.metric('changes_total', { action: 'update' })]);
    await expect.poll(async () => (await counts())[1]).toBeGreaterThan(0);
    expect((await counts())[0]).toBeGreaterThan(0);
  });

  it('tell of their repairs in a few notices, and leave none out', async () => {
    const { vault, serve, sync, toVault, receiver } = await filled(40);
    const webhooks = [{ event: 'success', url: `${receiver.url}/notice` }];
    await serve(sync(toVault(), { resyncInterval: '3s', webhooks }));
    for (const n of range(40)) vault.perform('POST', `kv/data/app/${n}`, { data: { n: 'missed' } });
    const told = () =>
      receiver.requests.flatMap(({ body }) => /(\d+) updated/.exec(body)?.[1] ?? []).map(Number);
    await expect.poll(() => told().reduce((sum, count) => sum + count, 0)).toBe(40);
    expect(told().length).toBeLessThanOrEqual(5);
  });

  it('send one URL each missed change of its sources, and nothing else', async () => {
    const { admin, serve, sync, toHttp, sent, rounds } = await filled(30);
    await serve(sync(toHttp('/all'), { resyncInterval: '500ms' }));
    for (const n of [3, 17]) await admin.write(`kv/app/${n}`, { missed: n });
    await admin.remove('kv/app/5');
    await rounds(4);
    expect(sent('/all').slice(30).sort()).toEqual(['POST {"missed":17}', 'POST {"missed":3}']);
  });

  it('keep a failure in status from one period to the next', async () => {
    const { admin, serve, sync, toVault, rounds } = await filled(5);
    await admin.write('copies/3', { someone: 'else' });
    const service = await serve(sync(toVault(), { resyncInterval: '300ms', conflictPolicy: 'fail' }));
    for (const _ of range(6)) {
      await rounds(1);
      expect((await service.status('app')).reason).toBe('Conflict');
    }
  });

  it('leave a denied folder among many to the next routine listing, and then sweep', async () => {
    const { vault, serve, sync, toHttp, sent, made } = await filled(110, (n) => `kv/app/${n}/db`);
    vault.intercept = ({ path }) => (path === 'kv/metadata/app/5/' ? 403 : undefined);
    const service = await serve(sync(toHttp()));
    await Promise.all([aMoment().then(aMoment), service.reaches('app', 'Denied')]);
    expect(made('kv/metadata/app/6/')).toBe(1);

    service.setManifests([sync(toHttp(), EVERY_SECOND)]);
    await expect.poll(() => made('kv/metadata/app/6/')).toBeGreaterThan(2);
    vault.intercept = undefined;
    await service.reaches('app');
    await expect.poll(() => sent('/5/db')).toEqual(['POST {"n":5}']);
  });
});

it('more syncs than are kept awake still take changes, retries and requests', async () => {
  const count = LANES_KEPT_AWAKE + 40;
  const { serve, sync, toHttp, receiver, sent, change } = await filled(count);
  const manifests = range(count).map((n) => sync(toHttp(`/${n}`), { name: `s${n}`, from: `kv/app/${n}` }));
  const service = await serve(manifests);
  receiver.answer = ({ path }) => (path === '/0' ? 503 : 200);
  for (const n of range(count)) await change(`kv/app/${n}`, { n: 'new' });
  await service.reaches('s0', 'Unavailable');
  receiver.answer = () => 200;
  await service.drained();
  expect(range(count).filter((n) => sent(`/${n}`).at(-1) !== 'POST {"n":"new"}')).toEqual([]);
  expect(await service.sync('s1')).toMatchObject({ ok: true, updated: 1 });
});

describe('promise 4: it deletes only on proof', () => {
  it('holds all of a restore that routine checks meet a secret at a time, and then sweeps no more', async () => {
    const { serve, sync, toVault, loseAll, deletes, rounds } = await filled(30);
    const service = await serve(sync(toVault(), { resyncInterval: '500ms' }));
    await rounds(1);
    loseAll();
    await service.reaches('app', 'DeletesHeld');
    await rounds(3);
    const counts = () => service.logs.filter((line) => line.includes('holding back deletes')).length;
    const before = counts();
    await rounds(3);
    expect((await service.status('app')).heldDeletes).toMatchObject({ count: 30, of: 30 });
    expect([deletes(), counts()]).toEqual([0, before]);
  });

  it('holds all of a restore that comes near the end of a full sweep', async () => {
    const { vault, serve, sync, toVault, loseAll, deletes, made } = await filled(60);
    const service = await serve(sync(toVault()));
    vault.calls.length = 0;
    vault.intercept = ({ path }) =>
      void (path.startsWith('kv/data/') && made('kv/data/') === 55 && loseAll());
    expect(await service.sync('app')).toMatchObject({
      ok: false,
      deleted: 0,
      heldDeletes: { count: 60, of: 60 },
    });
    await service.drained();
    await aMoment();
    await service.hint('kv/app/0', { operation: 'delete', segment: 'metadata' });
    await service.drained();
    expect(deletes()).toBe(0);
  });
});
