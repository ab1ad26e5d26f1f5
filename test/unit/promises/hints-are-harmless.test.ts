import { describe, expect, it } from 'vitest';
import { aMoment, gate, range, scenario } from '../../support/scenario.js';

describe('promise 1: hints are harmless', () => {
  it("ends on the source's state after duplicated, reordered and forged entries", async () => {
    const { admin, serve, sync, toHttp, toVault, sent, receiver } = await scenario();
    await admin.write('kv/app/a', { n: 1 });
    const service = await serve(sync([toHttp(), toVault()]));
    await admin.write('kv/app/a', { n: 2 });
    for (const version of [2, 1, 2, 1]) await service.hint('kv/app/a', { version });
    await service.hint(['kv/app/a', 'kv/app/never-was'], { operation: 'delete' });
    await service.hint('kv/elsewhere');
    await service.drained();
    expect([sent('/a'), receiver.requests.length]).toEqual([['POST {"n":1}', 'POST {"n":2}'], 2]);
    expect([await admin.read('copies/a'), await admin.version('copies/a')]).toEqual([{ n: 2 }, 2]);
    await service.reaches('app');
  });

  it('merges the hints that come during a pass into one more, and never goes back', async () => {
    const { serve, sync, toHttp, change, receiver, sent } = await scenario();
    const service = await serve(sync(toHttp()));
    const held = gate();
    receiver.answer = () => held.opened;
    await change('kv/app/a', { n: 0 });
    await expect.poll(() => sent('/a')).toHaveLength(1);
    for (const n of range(20)) await change('kv/app/a', { n: n + 1 });
    held.open();
    await service.drained();
    expect(sent('/a')).toEqual(['POST {"n":0}', 'POST {"n":20}']);
  });

  it('reads again when a standby is behind the entry, and does not deliver what it has already replaced', async () => {
    const { vault, admin, serve, sync, toHttp, change, sent } = await scenario();
    await admin.write('kv/app/a', { n: 1 });
    const service = await serve(sync(toHttp()));
    const old = (await admin.request('GET', 'kv/data/app/a')).text;
    let staleReads = 2;
    vault.intercept = ({ method, path }) =>
      method === 'GET' && path === 'kv/data/app/a' && staleReads-- > 0
        ? { status: 200, body: old }
        : undefined;
    await change('kv/app/a', { n: 2 });
    await expect.poll(() => sent('/a')).toHaveLength(2);
    staleReads = 1;
    await service.sync('app');
    await service.drained();
    expect(
      sent('/a')
        .slice(1)
        .filter((request) => request !== 'POST {"n":2}'),
    ).toEqual([]);
  });

  it('is not held up by a version that will never come', async () => {
    const { admin, serve, sync, toHttp, sent } = await scenario();
    const service = await serve(sync(toHttp()));
    await admin.write('kv/app/a', { n: 1 });
    await service.hint('kv/app/a', { version: 999_999 });
    await expect.poll(() => sent('/a')).toEqual(['POST {"n":1}']);
    await service.drained();
    expect(sent('/a')).toHaveLength(1);
  });

  it('keeps a forged path inside the mount', async () => {
    const { vault, serve, sync, toHttp } = await scenario();
    const service = await serve(sync(toHttp()));
    vault.calls.length = 0;
    await service.hint(['kv/app/../../sys/seal', 'kv/app//x', 'kv/app/x?list=true']);
    await service.drained();
    expect(vault.calls.map(({ path, list }) => [path, list])).toEqual([['kv/data/app/x?list=true', false]]);
    await service.reaches('app');
  });

  it("applies an entry only to its own Vault's and namespace's syncs", async () => {
    const { admin, serve, sync, toHttp, at, vault, receiver } = await scenario();
    const other = await scenario();
    const service = await serve([
      sync(toHttp('/ours/$1')),
      sync(toHttp('/theirs/$1'), { name: 'other', source: other.at('kv/app/(.*)') }),
      sync(toHttp('/namespaced/$1'), { name: 'team', source: at('kv/app/(.*)', { namespace: 'team/' }) }),
    ]);
    await Promise.all([admin.write('kv/app/a', { n: 1 }), other.admin.write('kv/app/a', { n: 2 })]);
    await service.hint('kv/app/a');
    await aMoment();
    expect([receiver.requests, await service.metric('unresolved_hints_total')]).toEqual([[], 1]);
    expect(service.logs.join()).toContain('peer 127.0.0.1');
    await service.hint('kv/app/a', { tenant: `${vault.url}/` });
    await expect.poll(() => receiver.requests.map(({ path }) => path)).toEqual(['/ours/a']);
    expect(await service.metric('last_entry_timestamp_seconds', { tenant: vault.url })).toBeGreaterThan(0);
  });
});
