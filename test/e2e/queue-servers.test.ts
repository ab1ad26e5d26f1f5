// The shared stores on servers that are set up as in production: limits, logins and failover.
import { createHash } from 'node:crypto';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { Redis } from 'ioredis';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { silentLogger } from '../../src/base/logger.js';
import { encodeClaims } from '../../src/model/records.js';
import { QueueHealth, STALL_MS } from '../../src/operator/report/queue-health.js';
import { diagnoseQueue } from '../../src/store/diagnose.js';
import { openQueue, openStore } from '../../src/store/open-store.js';
import { AWS_TEST_ENV, startNats, startRedis, startSentinel } from '../rig/queues.js';
import { makeCertificates } from '../support/certificates.js';
import { tempFolder } from '../support/manifests.js';
import { makeNatsAccounts } from '../support/nats-accounts.js';
import { range, untilTestEnds } from '../support/scenario.js';
import { freePort, startReceiver, startTlsFront } from '../support/servers.js';

const CLAIM = { sync: 'a', route: 'r', merges: false, sources: [], parts: [], settings: '' };
const batch = (path) => ({
  origin: { peer: '127.0.0.1' },
  receivedAtMs: 1,
  hints: [{ namespace: '', path }],
});
const optionsFor = ({ queue, env }, params) => ({
  queue: { ...queue, params: { ...queue.params, ...params } },
  env,
  dataDir: tempFolder(),
  logger: silentLogger,
  onUnreadable() {},
});

async function open(server, params, how = openStore) {
  const store = await how(optionsFor(server, params));
  onTestFinished(() => store.close());
  return store;
}

/** Handles hints as a worker does, with a lock and a write. Returns the paths so far. */
function work(store) {
  const paths = [];
  const { stop } = store.queue.consume(async ({ hints: [{ path }] }) => {
    const lock = await store.ledger.lock('target', new AbortController().signal);
    await store.ledger.setNote('last', path).finally(lock.release);
    paths.push(path);
  });
  onTestFinished(stop);
  return paths;
}

async function expectToDeliver(store) {
  await expect.poll(() => store.fault()).toBeUndefined();
  const paths = work(store);
  await store.queue.publish(batch('kv/a'));
  await expect.poll(() => paths).toEqual(['kv/a']);
}

async function expectRefusal(server, params, cause) {
  await expect(open(server, params)).rejects.toThrow(cause);
  expect(await diagnoseQueue(optionsFor(server, params))).toEqual([
    { state: 'fault', subject: expect.stringContaining(cause) },
  ]);
}

function adminOf(port, password = 'redis-password') {
  const admin = new Redis({ host: '127.0.0.1', port, password }).on('error', () => {});
  onTestFinished(() => admin.disconnect());
  return admin;
}

describe('Redis', () => {
  it('refuses hints while it still has room to drain, and recovers by itself', async () => {
    const redis = untilTestEnds(await startRedis({ fsync: 'no', args: ['--maxmemory', '4mb'] }));
    const store = await open(redis);
    let [accepted, refusal] = [0, undefined];
    while (!refusal) {
      refusal = await store.queue.publish(batch('x'.repeat(16_000))).catch(({ message }) => message);
      if (!refusal) accepted++;
    }
    expect(refusal).toContain('is close to its maxmemory');
    await expect.poll(() => store.fault()).toBe(refusal);

    const health = new QueueHealth(store, () => undefined);
    health.stop();
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 2 * STALL_MS);
    await health.sample();
    const liveness = health.fault();
    clock.mockRestore();
    expect(liveness).toBeUndefined();

    const paths = work(store);
    await expect.poll(() => paths.length).toBe(accepted);
    await expect.poll(() => store.fault()).toBeUndefined();
    await adminOf(redis.queue.params.port).config('SET', 'maxmemory', '1');
    await expect.poll(() => store.fault()).toContain('is at its maxmemory');
  });

  it('refuses a user with no channels, at the start or later, and works with the ACL of the manual', async () => {
    const redis = untilTestEnds(await startRedis({ args: ['--maxmemory', '100mb'] }));
    const admin = adminOf(redis.queue.params.port);
    const allow = (rules) => admin.call('ACL', 'SETUSER', 'vss', ...rules.split(' '));
    const params = { password: undefined, url: `redis://vss:100%@127.0.0.1:${redis.queue.params.port}` };
    await allow('on >100% ~vss:* +@all -@dangerous +info');
    await expectRefusal(redis, params, 'add "&vss:*');
    expect((await open(redis, params, openQueue)).fault()).toBeUndefined();

    await allow('&vss:*');
    expect(await diagnoseQueue(optionsFor(redis, params))).toMatchObject([{ state: 'ok' }]);
    expect(await admin.info('keyspace')).not.toContain('keys=');
    const store = await open(redis, params);
    store.coordination.listen(() => {});
    await expectToDeliver(store);
    await allow('resetchannels');
    await expect.poll(() => store.fault()).toContain('may not use the channel');
  });

  it('repeats no claim when the index shrinks during a walk', async () => {
    const redis = untilTestEnds(await startRedis({ fsync: 'no' }));
    const [{ ledger }, admin] = [await open(redis), adminOf(redis.queue.params.port)];
    await admin.select(2);
    const [index, record] = ['vss:claims-of:a', encodeClaims([CLAIM])];
    // Where the scan stands in a bucket is chance.
    for (const round of range(3)) {
      const targets = range(20_000).map((n) => `t${round}-${n}`);
      await admin.hset('vss:claims', Object.fromEntries(targets.map((target) => [target, record])));
      await admin.multi().del(index).sadd(index, targets).exec();
      const kept = new Set((await admin.sscan(index, 0, 'COUNT', 600))[1]);
      const others = targets.filter((target) => !kept.has(target));
      const seen = [];
      for await (const [target] of ledger.claimsOf('a')) {
        if (seen.push(target) > 1) continue;
        await admin.srem(index, others);
        // Each look-up moves a little of the set into its smaller table.
        await admin.smismember(index, others);
      }
      expect(seen.sort()).toEqual([...kept].sort());
    }
  });

  it('refuses cluster mode', async () => {
    const args = ['--cluster-enabled', 'yes', '--cluster-port', `${await freePort()}`];
    const redis = untilTestEnds(await startRedis({ args }));
    for (const db of [0, 2]) await expectRefusal(redis, { db }, 'is in cluster mode');
  });

  it('sends SNI, and trusts an issuing authority', async () => {
    const redis = untilTestEnds(await startRedis());
    const { pem } = await makeCertificates(tempFolder(), 'front', { intermediate: true });
    const front = untilTestEnds(await startTlsFront(`redis://127.0.0.1:${redis.queue.params.port}`, pem));
    await expectToDeliver(
      await open(redis, { url: `rediss://localhost:${new URL(front.url).port}`, tls: { ca: btoa(pem.ca) } }),
    );
    expect(new Set(front.names)).toEqual(new Set(['localhost']));
  });

  it('follows a Sentinel failover', async () => {
    const first = untilTestEnds(await startRedis({ args: ['--repl-diskless-sync-delay', '0'] }));
    const { port } = first.queue.params;
    const second = untilTestEnds(
      await startRedis({ args: ['--replicaof', '127.0.0.1', `${port}`, '--masterauth', 'redis-password'] }),
    );
    const replica = adminOf(second.queue.params.port);
    await expect.poll(() => replica.info('replication')).toContain('master_link_status:up');
    const sentinel = untilTestEnds(await startSentinel(port));
    const settings = sentinel.queue.params.sentinel;
    const [address] = settings.addresses;
    await expectRefusal(first, { url: address, password: settings.password, db: 0 }, 'is a sentinel');
    const [{ subject }] = await diagnoseQueue(
      optionsFor(sentinel, { sentinel: { ...settings, master: 'other' } }),
    );
    expect(subject).toContain("no sentinel gave the master's address");

    const store = await open(sentinel);
    await store.queue.publish(batch('kv/before'));
    await expect.poll(() => replica.info('keyspace')).toContain('db2:keys=2');
    const admin = adminOf(Number(address.split(':')[1]), settings.password);
    await expect.poll(() => admin.call('SENTINEL', 'FAILOVER', 'main')).toBe('OK');
    await expect.poll(() => replica.info('replication')).toContain('role:master');
    await first.down();
    const paths = work(store);
    await expect.poll(() => store.queue.publish(batch('kv/after')).then(() => 'sent')).toBe('sent');
    await expect.poll(() => new Set(paths)).toEqual(new Set(['kv/before', 'kv/after']));
  });
});

describe('NATS', () => {
  it('takes a password with % in it, and names a refused login and replicas that cannot be had', async () => {
    const nats = untilTestEnds(await startNats({ args: ['--user', 'vss', '--pass', '100%25%'] }));
    const login = { username: 'vss', password: '100%25%' };
    await expectRefusal(nats, { ...login, replicas: 3 }, 'is not a cluster');
    await expectToDeliver(await open(nats, login));
    expect(
      (await open(nats, { url: nats.queue.params.url.replace('//', '//vss:100%2525%@') })).fault(),
    ).toBeUndefined();
    expect((await open(nats, { ...login, password: 'wrong' })).fault()).toContain('Authorization');
  });

  it('takes a walk of the claims up again when its consumer is lost, and leaves none behind', async () => {
    const nats = untilTestEnds(await startNats());
    const { ledger } = await open(nats);
    const targets = range(450).map((n) => `t${n}`);
    await Promise.all(targets.map((target) => ledger.setClaims(target, [CLAIM], [])));
    const core = await connect({ servers: nats.queue.params.url });
    onTestFinished(() => core.close());
    const { consumers } = await jetstreamManager(core);
    const walking = () => consumers.list('KV_vss_hints_ledger').next();
    const seen = [];
    for await (const [target] of ledger.claimsOf('a')) {
      if (seen.push(target) > 1) continue;
      const [{ stream_name, name, num_pending }] = await walking();
      expect(num_pending).toBe(250);
      await consumers.delete(stream_name, name);
    }
    expect([seen.sort(), await walking()]).toEqual([targets.sort(), []]);
  });

  it("lets only a sweep's consumer expire, and strands no job when one has gone", async () => {
    const nats = untilTestEnds(await startNats());
    const { backlog } = await open(nats);
    const core = await connect({ servers: nats.queue.params.url });
    onTestFinished(() => core.close());
    const { consumers } = await jetstreamManager(core);
    for (const line of ['r-live', 'r-sweep']) await backlog.park(line, 'a', 'first', 0);
    const made = await consumers.list('vss_hints_backlog').next();
    expect(made.filter(({ config }) => config.inactive_threshold).map(({ name }) => name)).toEqual([
      'r-sweep',
    ]);

    await consumers.delete('vss_hints_backlog', 'r-sweep');
    await backlog.park('r-sweep', 'b', 'second', 0);
    expect(Object.fromEntries(await backlog.sizes())).toEqual({ 'r-live': 1, 'r-sweep': 2 });
    const taken = [];
    await expect.poll(async () => taken.push(...(await backlog.take('r-sweep', 5)))).toBe(2);
    // So many that it is the consumers which are listed.
    await Promise.all(range(50).map((n) => backlog.park('r-live', `k${n}`, 'more', 0)));
    await expect
      .poll(async () => Object.fromEntries(await backlog.sizes()))
      .toEqual({ 'r-live': 51, 'r-sweep': 2 });
  });

  it('logs in with a credentials file', async () => {
    const { config, credentialsFile } = makeNatsAccounts(tempFolder());
    const nats = untilTestEnds(await startNats({ args: ['-c', config] }));
    await expectToDeliver(await open(nats, { credentialsFile }));
    await expectRefusal(nats, { credentialsFile: config }, "does not hold a user's JWT");
  });

  it('makes every stream with its replicas', async () => {
    const routes = [await freePort(), await freePort()].map((port) => `nats://127.0.0.1:${port}`);
    const start = (route, n) =>
      startNats({
        args: ['-n', `n${n}`, '--cluster_name', 'vss', '--cluster', route, '--routes', routes.join()],
      });
    const [nats] = (await Promise.all(routes.map(start))).map(untilTestEnds);
    const store = await open(nats, { replicas: 2 });
    await expect.poll(() => store.fault(), { timeout: 60_000 }).toBeUndefined();
    await expectToDeliver(store);
    const core = await connect({ servers: nats.queue.params.url });
    onTestFinished(() => core.close());
    const streams = await (await jetstreamManager(core)).streams.list().next();
    expect(streams.map(({ config }) => config.num_replicas)).toEqual([2, 2, 2, 2, 2]);
  });
});

it('takes events for SQS with a role that may only send, which will not do for a worker', async () => {
  const sqs = untilTestEnds(await startReceiver());
  const md5 = (text) => createHash('md5').update(text).digest('hex');
  sqs.answer = ({ headers, body }) =>
    headers['x-amz-target'] === 'AmazonSQS.SendMessage'
      ? { status: 200, body: JSON.stringify({ MD5OfMessageBody: md5(JSON.parse(body).MessageBody) }) }
      : { status: 403, body: '{"__type":"com.amazon.coral.service#AccessDeniedException"}' };
  const server = {
    queue: { type: 'sqs', params: { url: `${sqs.url}/1/hints` } },
    env: { ...AWS_TEST_ENV, AWS_ENDPOINT_URL: sqs.url },
  };
  const events = await open(server, {}, openQueue);
  await events.queue.publish(batch('kv/a'));
  expect(events.fault()).toBeUndefined();
  expect((await open(server)).fault()).toContain('AccessDeniedException to GetQueueAttributes');
});
