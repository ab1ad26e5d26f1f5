import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { startSocketListener } from '../../../src/ingest/socket-listener.js';
import { auditLines } from '../../support/audit-entries.js';
import { hintFor, read, recorder, write } from './harness.js';

async function listen(allow = ['127.0.0.0/8']) {
  const seen = recorder();
  const listener = await startSocketListener({ ...seen, host: '127.0.0.1', port: 0, allow });
  onTestFinished(() => listener.close());
  const dial = () => connect(listener.port, '127.0.0.1').on('error', () => {});
  const losses = () => seen.batches.filter((batch) => batch.lostEntries);
  return Object.assign(seen, { listener, dial, losses });
}

it('publishes each write as its line arrives', async () => {
  const device = await listen();
  const socket = device.dial();
  socket.write(`vault:${auditLines([write('a')])}`);
  await expect.poll(device.hints).toEqual([hintFor('a')]);
  socket.write(`{"cut":\n${auditLines([read('a'), write('b')])}`);
  await expect.poll(() => device.counts).toEqual({ accepted: 2, ignored: 1, malformed: 1, dropped: 0 });
  expect(device.batches[0].origin).toEqual({ peer: '127.0.0.1' });
});

it('counts the half line of a broken connection, and takes the entry sent again', async () => {
  const device = await listen();
  const line = auditLines([write('a')]);
  device.dial().end(line.slice(0, 500));
  device.dial().write(line);
  await expect.poll(() => device.counts).toEqual({ accepted: 1, ignored: 0, malformed: 1, dropped: 0 });
});

it('turns away a peer that is not allowed', async () => {
  const device = await listen(['192.0.2.0/24', '::1']);
  const socket = device.dial().end(auditLines([write('a')]));
  await new Promise((resolve) => socket.resume().on('close', resolve));
  expect([device.refusals, device.batches]).toEqual([['peer_not_allowed'], []]);
});

it('drops what the queue refuses, and reports the loss until that is taken', async () => {
  const device = await listen();
  let reports = 0;
  device.take = async ({ lostEntries }) => {
    if (!lostEntries || ++reports < 2) throw new Error('full');
  };
  device.dial().write(auditLines([write('a')]));
  await expect.poll(device.losses).toMatchObject([{ origin: { peer: '127.0.0.1' }, hints: [] }]);
  expect(device.counts).toMatchObject({ accepted: 0, dropped: 1 });
});

it('keeps reading while the queue hangs', async () => {
  const device = await listen();
  let open;
  const gate = new Promise((resolve) => {
    open = resolve;
  });
  device.take = () => gate;
  const entry = (_, key) => ({ type: 'response', request: { operation: 'update', path: `kv/${key}` } });
  await once(
    device
      .dial()
      .end(auditLines(Array.from({ length: 30_000 }, entry)))
      .resume(),
    'close',
  );
  expect(device.counts.dropped).toBeGreaterThan(9000);
  open();
  await expect.poll(() => device.counts.accepted + device.counts.dropped).toBe(30_000);
  await expect.poll(() => device.losses().length).toBeGreaterThan(0);
});

it('reports a last loss on closing', async () => {
  const device = await listen();
  device.take = () => Promise.reject(new Error('full'));
  device.dial().write(auditLines([write('a')]));
  await expect.poll(() => device.counts.dropped).toBe(1);
  device.take = async () => {};
  await device.listener.close();
  expect(device.losses()).toHaveLength(1);
});
