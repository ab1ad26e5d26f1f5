import { once } from 'node:events';
import { connect } from 'node:net';
import { PassThrough } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { tokenCheck } from '../../../src/server/token-check.js';
import { auditLines } from '../../support/audit-entries.js';
import { concat, hintFor, read, startEvents, TOKEN, write } from './harness.js';

const ONE_WRITE = auditLines([write('a')]);
const writes = (count) => auditLines(Array.from({ length: count }, (_, serial) => write(serial, { serial })));

describe('POST /events', () => {
  it('answers with counts, and publishes the hints with their origin', async () => {
    const events = await startEvents();
    const headers = { 'x-vault-tenant': 'https://vault.example', 'x-forwarded-for': '198.51.100.7' };
    const reply = await events.post(`${auditLines([read('a'), write('a'), write('a')])}junk\n`, headers);
    expect([reply.status, reply.body]).toEqual([202, { accepted: 2, ignored: 1, malformed: 1 }]);
    expect(events.counts).toEqual({ ...reply.body, dropped: 0 });
    const origin = { tenant: 'https://vault.example', forwardedFor: '198.51.100.7', peer: '127.0.0.1' };
    expect(events.batches).toEqual([{ origin, receivedAtMs: expect.any(Number), hints: [hintFor('a')] }]);
  });

  it("takes OpenBao's HTTP device: one prefixed entry with no content type", async () => {
    const events = await startEvents();
    expect((await events.post(`bao:${ONE_WRITE}`)).status).toBe(202);
    expect(events.hints()).toEqual([hintFor('a')]);
  });

  it.each(['application/json', 'application/msgpack', 'text/plain', ';;not a type', ''])(
    'takes type "%s"',
    async (type) => {
      const events = await startEvents();
      expect((await events.post(ONE_WRITE, { 'content-type': type })).body.accepted).toBe(1);
    },
  );

  it('leaves other routes alone', async () => {
    const { url } = await startEvents();
    const headers = { 'content-type': 'application/json' };
    expect(await (await fetch(`${url}/other`, { method: 'POST', headers, body: '[1]' })).json()).toEqual([1]);
  });

  it.each(['', '\r\n', '[]'])('takes the empty body %j', async (body) => {
    const events = await startEvents();
    expect((await events.post(body)).body).toEqual({ accepted: 0, ignored: 0, malformed: 0 });
    expect(events.batches).toEqual([]);
  });

  it('says that a quiet origin was heard from once, and cannot fail by it', async () => {
    const events = await startEvents();
    const tenants = [];
    events.take = async ({ origin, hints }) => {
      tenants.push([origin.tenant, hints.length]);
      throw new Error('full');
    };
    for (const tenant of ['a', 'a', 'b']) {
      expect((await events.post(auditLines([read('a')]), { 'x-vault-tenant': tenant })).status).toBe(202);
    }
    expect(tenants).toEqual([
      ['a', 0],
      ['b', 0],
    ]);
  });

  it('publishes while the body is still arriving', async () => {
    const events = await startEvents();
    const body = new PassThrough();
    const reply = events.post(body);
    body.write(ONE_WRITE);
    await expect.poll(events.hints).toEqual([hintFor('a')]);
    body.end(auditLines([write('b')]));
    expect((await reply).body.accepted).toBe(2);
  });

  it('names the limit that an entry is past', async () => {
    const events = await startEvents();
    const deep = `{"a":${'['.repeat(2000)}${']'.repeat(2000)}}\n`;
    const limits = ['nesting limit of 1000 levels'];
    expect((await events.post(deep + ONE_WRITE)).body).toEqual({
      accepted: 1,
      ignored: 0,
      malformed: 1,
      limits,
    });
    expect(await events.post(deep)).toMatchObject({
      status: 400,
      body: { error: expect.stringContaining(limits[0]) },
    });
  });

  it('answers 413 to a bomb, keeps the hints before it and asks for a sweep', async () => {
    const events = await startEvents();
    const bomb = concat(gzipSync(ONE_WRITE), Array(100).fill(gzipSync(Buffer.alloc(2 ** 24))));
    const reply = await events.post(bomb);
    expect([reply.status, reply.body.error]).toEqual([
      413,
      'the body is past the compression ratio limit of 500:1',
    ]);
    expect(events.hints()).toEqual([hintFor('a')]);
    expect(events.batches.at(-1).lostEntries).toBe(true);
    expect(events.refusals).toEqual(['compression_ratio']);
  });

  it('does not store the hints of a small compressed body a chunk at a time', async () => {
    const events = await startEvents();
    const padded = Array.from({ length: 12 }, (_, n) => auditLines([write(`key-${n}`)]) + ' '.repeat(70_000));
    expect((await events.post(gzipSync(padded.join('\n')))).body.accepted).toBe(12);
    expect(events.batches.length).toBeLessThan(12);
  });

  it('keeps what came before the damage in a compressed body, and asks for a sweep', async () => {
    const events = await startEvents();
    const reply = await events.post(concat(gzipSync(writes(900)), gzipSync(ONE_WRITE).subarray(0, 200)));
    expect([reply.status, reply.body]).toEqual([202, { accepted: 900, ignored: 0, malformed: 1 }]);
    expect(events.batches.at(-1).lostEntries).toBe(true);
  });
});

describe('the token', () => {
  it('is taken from either header, whole', () => {
    const check = tokenCheck('s3cret\n');
    expect(check({ 'x-vault-secret-sync-token': 's3cret' })).toBe(true);
    expect(check({ 'x-vault-secret-sync-token': 'other', authorization: 'bearer s3cret' })).toBe(true);
    for (const authorization of [
      undefined,
      's3cret',
      'Basic s3cret',
      'Bearer s3cre',
      'Bearer s3creT',
      'Bearer s3cret2',
    ]) {
      expect(check({ authorization })).toBe(false);
    }
    expect(tokenCheck('')({ 'x-vault-secret-sync-token': '' })).toBe(false);
  });

  it('is not asked for when none is set', async () => {
    const events = await startEvents({ token: undefined });
    expect((await events.post(ONE_WRITE, { 'x-vault-secret-sync-token': '' })).status).toBe(202);
  });
});

describe('a refusal', () => {
  function send(port, { token = TOKEN, length, connection = 'keep-alive' }) {
    const socket = connect(port, '127.0.0.1');
    const headers = `authorization: Bearer ${token}\r\ncontent-length: ${length}\r\nconnection: ${connection}`;
    socket.write(`POST /events HTTP/1.1\r\nhost: test\r\n${headers}\r\n\r\n`);
    return socket;
  }
  async function statusFrom(socket) {
    const [reply] = await once(socket, 'data');
    socket.destroy();
    return Number(reply.toString().split(' ')[1]);
  }

  it('for a wrong token or a declared length comes before the body', async () => {
    const events = await startEvents();
    expect(await statusFrom(send(events.port, { token: 'wrong', length: 100 }))).toBe(401);
    expect(await statusFrom(send(events.port, { length: 2 ** 31 }))).toBe(413);
    expect(events.refusals).toEqual(['unauthorized', 'body_size']);
  });

  it.each([
    [401, 'close', 'wrong'],
    [401, 'keep-alive', 'wrong'],
    [503, 'close', TOKEN],
    [503, 'keep-alive', TOKEN],
  ])('%i reaches a %s client that reads only after sending everything', async (status, connection, token) => {
    const events = await startEvents();
    events.take = () => Promise.reject(new Error('full'));
    const body = concat(Array(20).fill(writes(600)));
    const socket = send(events.port, { token, length: body.length, connection });
    expect(await new Promise((resolve) => socket.write(body, resolve))).toBeFalsy();
    expect(await statusFrom(socket)).toBe(status);
  });
});

describe('promise 2: accepted means kept', () => {
  it('answers only once every batch is durable, and reads no further ahead than the queue allows', async () => {
    let hinted = 0;
    const events = await startEvents({ observer: { counted() {}, hinted: () => hinted++ } });
    let open;
    const gate = new Promise((resolve) => {
      open = resolve;
    });
    events.take = () => gate;
    const reply = events.post(writes(4000));
    await expect.poll(() => hinted).toBeGreaterThan(0);
    expect(await Promise.race([reply, setTimeout(300, 'waiting')])).toBe('waiting');
    expect(hinted).toBeLessThan(1500);
    open();
    expect((await reply).body.accepted).toBe(4000);
    expect(events.hints()).toEqual(Array.from({ length: 4000 }, (_, key) => hintFor(key)));
  });

  it.each([0, 1])('answers 503 when the queue refuses after %i batches', async (taken) => {
    const events = await startEvents();
    events.take = async () => {
      if (events.batches.length === taken) throw new Error('full');
    };
    const reply = await events.post(writes(501));
    expect([reply.status, reply.headers.get('retry-after')]).toEqual([503, '1']);
    expect(events.counts.accepted).toBe(0);
  });
});

describe('promise 8: values stay out of everything else', () => {
  it('echoes nothing of a body in a reply, a log or a batch', async () => {
    const events = await startEvents();
    const unreadable = await events.post('{"password": MARKER}');
    const raw = auditLines([write('a', { request: { data: { password: 'MARKER' } } })]);
    const taken = await events.post(raw);
    events.take = () => Promise.reject(new Error('MARKER'));
    const failed = await events.post(raw);
    expect([unreadable.status, taken.status, failed.status]).toEqual([400, 202, 503]);
    expect(JSON.stringify([unreadable, taken, failed, events.logs, events.batches])).not.toContain('MARKER');
  });
});
