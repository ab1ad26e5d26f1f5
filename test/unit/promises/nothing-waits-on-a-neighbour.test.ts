import { describe, expect, it } from 'vitest';
import { gate, range, scenario } from '../../support/scenario.js';

describe('promise 6: nothing waits on a neighbour', () => {
  it.for([
    ['hangs', (held) => held.opened],
    ['throttles', () => ({ status: 429, headers: { 'retry-after': '600' } })],
    ['resets', () => 'reset'],
  ])('delivers to one destination while another on the same host %s', async ([, misbehave]) => {
    const { serve, sync, toHttp, receiver, change } = await scenario();
    const held = gate();
    await serve(sync([toHttp('/bad/$1'), toHttp('/good/$1')]));
    receiver.answer = ({ path }) => (path.startsWith('/bad') ? misbehave(held) : 200);
    for (const n of range(150)) await change(`kv/app/${n}`, { n });
    await expect
      .poll(() => receiver.requests.filter(({ path }) => path.startsWith('/good')).length)
      .toBe(150);
    held.open();
  });

  it('stays away for as long as a destination asks', async () => {
    const { serve, sync, toHttp, receiver, change } = await scenario();
    const service = await serve(sync(toHttp()));
    receiver.answer = () =>
      receiver.requests.length === 1 ? { status: 429, headers: { 'retry-after': '2' } } : 200;
    await change('kv/app/a', { n: 1 });
    await service.reaches('app', 'Throttled');
    await change('kv/app/b', { n: 1 });
    await service.reaches('app');
    const [first, ...later] = receiver.requests;
    expect(later.map(({ atMs }) => atMs - first.atMs >= 1990)).toEqual([true, true]);
    expect(await service.metric('throttled_total')).toBeGreaterThan(0);
  });

  it('delivers other secrets while one hangs, however often that one changes', async () => {
    const { serve, sync, toHttp, receiver, change, sent } = await scenario();
    const held = gate();
    await serve(sync(toHttp()), { config: { operator: { workerPoolSize: 2 } } });
    receiver.answer = ({ path }) => (path === '/stuck' ? held.opened : 200);
    for (const n of range(10)) {
      await change('kv/app/stuck', { n });
      await change(`kv/app/${n}`, { n });
      await expect.poll(() => sent(`/${n}`)).toHaveLength(1);
    }
    held.open();
    await expect.poll(() => sent('/stuck')).toEqual(['POST {"n":0}', 'POST {"n":9}']);
  });

  it("delivers one tenant's changes while another's Vault hangs", async () => {
    const { vault, admin, serve, sync, toHttp, sent } = await scenario();
    const [other, held] = [await scenario(), gate()];
    const service = await serve([
      sync(toHttp()),
      sync(toHttp('/other/$1'), { name: 'other', source: other.at('kv/app/(.*)') }),
    ]);
    other.vault.intercept = () => held.opened;
    await service.hint(
      range(400).map((n) => `kv/app/${n}`),
      { tenant: other.vault.url },
    );
    await admin.write('kv/app/a', { n: 1 });
    await service.hint('kv/app/a', { tenant: vault.url });
    await expect.poll(() => sent('/a')).toHaveLength(1);
    held.open();
  });

  it('lets a live change pass a sweep that fills every slot', async () => {
    const { admin, serve, sync, toHttp, receiver, change, sent } = await scenario();
    const held = gate();
    const service = await serve(sync(toHttp()));
    await Promise.all(range(100).map((n) => admin.write(`kv/app/${n}`, { n })));
    receiver.answer = ({ path }) => (path === '/live' ? 200 : held.opened);
    const sweep = service.sync('app');
    await expect.poll(() => receiver.requests.length).toBe(16);
    await change('kv/app/live', { n: 1 });
    await expect.poll(() => sent('/live')).toHaveLength(1);
    held.open();
    expect(await sweep).toMatchObject({ created: 100 });
  });
});
