import { describe, expect, it } from 'vitest';
import { range, scenario } from '../../support/scenario.js';

describe('promise 3: it converges without events', () => {
  it('repairs missed events and edits at the destination, and counts them as drift', async () => {
    const { admin, serve, sync, toVault } = await scenario();
    for (const name of ['missed', 'edited', 'removed', 'deleted'])
      await admin.write(`kv/app/${name}`, { n: 1 });
    const service = await serve(sync([toVault(), toVault('old-copies/$1')], { resyncInterval: '200ms' }));
    expect(await service.metric('drift_total')).toBe(0);
    await admin.write('kv/app/missed', { n: 2 });
    await admin.remove('kv/app/deleted');
    for (const mount of ['copies', 'old-copies'])
      await Promise.all([admin.write(`${mount}/edited`, { n: 9 }), admin.remove(`${mount}/removed`)]);
    for (const mount of ['copies', 'old-copies']) {
      const held = () =>
        Promise.all(['missed', 'edited', 'removed', 'deleted'].map((name) => admin.read(`${mount}/${name}`)));
      await expect.poll(held).toEqual([{ n: 2 }, { n: 1 }, { n: 1 }, undefined]);
    }
    await expect
      .poll(() => Promise.all(['missed', 'edited'].map((kind) => service.metric('drift_total', { kind }))))
      .toEqual([4, 4]);
  });

  it('catches up at the start with what happened while it was down', async () => {
    const { admin, serve, sync, toHttp, sent, restart } = await scenario();
    await admin.write('old/app/gone', { n: 1 });
    await serve(sync(toHttp(), { from: 'old/app/(.*)' }));
    await restart(() =>
      Promise.all([admin.remove('old/app/gone'), admin.write('old/app/deep/new', { n: 2 })]),
    );
    expect([sent('/gone'), sent('/deep/new')]).toEqual([['POST {"n":1}', 'DELETE'], ['POST {"n":2}']]);
  });

  it('retries a failed delivery by itself, with the value as it is by then', async () => {
    const { admin, serve, sync, toHttp, sent, receiver, change } = await scenario();
    const service = await serve(sync(toHttp()));
    receiver.answer = () => 500;
    await change('kv/app/a', { n: 1 });
    await expect.poll(() => sent('/a').length).toBeGreaterThan(1);
    await admin.write('kv/app/a', { n: 2 });
    receiver.answer = () => 200;
    await service.reaches('app');
    expect(sent('/a').at(-1)).toBe('POST {"n":2}');
  });

  it('starts before its source does, and stops retrying what is no longer wanted', async () => {
    const { admin, serve, sync, toHttp, sent, receiver, change, remove } = await scenario();
    await admin.write('kv/app/a', { n: 1 });
    await admin.seal();
    const service = await serve(sync(toHttp()));
    expect((await service.status('app')).message).toContain('sealed');
    await admin.unseal();
    await service.reaches('app');
    expect(sent('/a')).toEqual(['POST {"n":1}']);

    receiver.answer = () => 403;
    await change('kv/app/b', { n: 1 });
    await service.reaches('app', 'Denied');
    await remove('kv/app/b');
    await service.drained();
    await service.reaches('app');
    expect(sent('/b')).not.toContain('DELETE');
  });

  it('clears a backlog larger than it keeps track of', async () => {
    const { admin, serve, sync, toHttp, receiver } = await scenario();
    await Promise.all(range(1100).map((n) => admin.write(`kv/app/${n}`, { n })));
    receiver.answer = () => 503;
    const service = await serve(sync(toHttp()));
    await expect.poll(async () => (await service.status('app')).message).toContain('and over 999 more');
    receiver.answer = () => 200;
    await service.reaches('app');
    expect(receiver.requests.filter(({ status }) => status === 200)).toHaveLength(1100);
  });
});
