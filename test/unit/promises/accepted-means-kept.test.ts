import { describe, expect, it } from 'vitest';
import { FROM_SOURCE, runVss, serveVss } from '../../support/cli.js';
import { range, scenario } from '../../support/scenario.js';
import { changeEntry } from '../../support/service-client.js';

const asProcess = { startService: (options) => serveVss({ ...options, command: FROM_SOURCE }) };

describe('promise 2: accepted means kept', { timeout: 90_000 }, () => {
  // The token cannot list, so no sweep could find these: only what was accepted can.
  it.for(['SIGKILL', 'SIGTERM'])('delivers every accepted change after %s', async (signal) => {
    const { admin, serve, sync, toHttp, receiver } = await scenario(asProcess);
    await admin.policy('no-list', { 'kv/data/*': ['read'] });
    const service = await serve(sync(toHttp()), { env: { VAULT_TOKEN: await admin.token(['no-list']) } });
    const paths = range(150).map((n) => `kv/app/${n}`);
    for (const path of paths) await admin.write(path, { path });
    receiver.answer = () => (signal === 'SIGKILL' ? 'hang' : 503);
    await service.hint(paths);
    expect(await service.kill(signal)).toBe(signal === 'SIGKILL' ? signal : 0);
    receiver.answer = () => 200;
    await service.start();
    await expect
      .poll(
        () => new Set(receiver.requests.filter(({ status }) => status === 200).map(({ path }) => path)).size,
      )
      .toBe(150);
  });

  it('puts A back after a crash that hid the write of B, and allows one process on a folder', async () => {
    const { admin, serve, sync, toHttp, receiver, change, sent } = await scenario(asProcess);
    await admin.write('kv/app/a', { value: 'A' });
    const service = await serve(sync(toHttp()));
    const second = await runVss(
      ['serve', '--config', service.configFile, '--manifests', service.manifestFile],
      { command: FROM_SOURCE },
    );
    expect(second).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('is in use by another vss process'),
    });

    receiver.answer = () => 'hang';
    await change('kv/app/a', { value: 'B' });
    await expect.poll(() => sent('/a')).toHaveLength(2);
    await service.kill();
    await admin.write('kv/app/a', { value: 'A' });
    receiver.answer = () => 200;
    await service.start();
    await expect.poll(() => sent('/a').at(-1)).toBe('POST {"value":"A"}');
  });

  it('answers 503 when it can take no more, and 202 when it can again', async () => {
    const { admin, serve, sync, toHttp, receiver } = await scenario();
    const service = await serve(sync(toHttp()), { config: { queue: { params: { maxBatches: 1 } } } });
    await admin.write('kv/app/a', { n: 1 });
    receiver.answer = () => 'reset';
    const ship = async () => (await service.ship([changeEntry('kv/app/a')])).status;
    expect(await Promise.all(range(20).map(ship))).toEqual(expect.arrayContaining([202, 503]));
    await expect.poll(ship).toBe(202);
  });
});
