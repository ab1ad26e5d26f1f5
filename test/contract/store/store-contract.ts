// What the engine relies on in a store. Every kind runs it.
import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { silentLogger } from '../../../src/base/logger.js';
import { RateLimiter } from '../../../src/base/rates/rate-limiter.js';
import { forEachAtOnce } from '../../../src/base/slots.js';
import { Callers } from '../../../src/engine/deliver/callers.js';
import { openLedgerReadOnly, openStore } from '../../../src/store/open-store.js';
import { tempFolder } from '../../support/manifests.js';

const { signal } = new AbortController();
const batch = (path) => ({
  origin: { peer: '127.0.0.1' },
  receivedAtMs: 1,
  hints: [{ namespace: '', path, version: 2 }],
});
const claim = (sync) => ({
  sync,
  route: 'r',
  merges: true,
  sources: [],
  parts: [{ key: '__proto__', source: 'kv/é', digest: 'd' }],
  settings: '',
});

const PATIENT = { urgent: false };
const ONCE = { perSecond: 0.001, burst: 1 };

function limiterIn(store, scope, rate) {
  const limiter = new RateLimiter(rate);
  limiter.shareIn(store.coordination.rates, scope);
  return limiter;
}

async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

/** `start()` gives the server, as in test/rig/queues.ts. `shared` says that its ledger serves several workers. */
export function storeContract(title, { shared, remote }, start) {
  describe(`store contract: ${title}`, () => {
    const dataDir = tempFolder();
    const onUnreadable = vi.fn();
    let server;
    let store;
    let cleanups;
    const options = (queue) => ({
      queue: { ...server.queue, ...queue },
      env: server.env,
      dataDir,
      logger: silentLogger,
      onUnreadable,
    });
    const reopen = async () => {
      await store.close();
      store = await openStore(options());
    };
    function consume(handle = () => {}, from = store) {
      const paths = [];
      const subscription = from.queue.consume(async (received) => {
        await handle(received);
        paths.push(received.hints[0].path);
      });
      cleanups.unshift(subscription.stop);
      return { paths, stop: subscription.stop };
    }
    async function another() {
      const other = await openStore(options());
      cleanups.push(other.close);
      return other;
    }
    async function setClaims(target, claims) {
      const lock = await store.ledger.lock(target, signal);
      await store.ledger.setClaims(target, claims, await store.ledger.claimsOn(target));
      await lock.release();
    }
    const bodies = (jobs) => jobs.map(({ body }) => body).sort();

    beforeAll(async () => {
      server = await start();
    });
    beforeEach(async () => {
      cleanups = [];
      store = await openStore(options());
    });
    afterEach(async () => {
      for (const cleanup of cleanups) await cleanup();
      await store.close();
    });
    afterAll(async () => {
      await server.stop();
      rmSync(dataDir, { recursive: true });
    });

    describe('promise 2: accepted means kept', () => {
      it('keeps batches across a restart, equal ones too, until they are handled', async () => {
        for (const path of ['a', 'b', 'a']) await store.queue.publish(batch(path));
        await reopen();
        await expect.poll(() => store.queue.depth()).toBe(3);
        const { paths } = consume((received) => expect(received).toEqual(batch(received.hints[0].path)));
        await expect.poll(() => paths.toSorted()).toEqual(['a', 'a', 'b']);
        await expect.poll(() => store.queue.depth()).toBe(0);
      });

      it('delivers again what was not handled, while others go on', async () => {
        let refusals = 0;
        const { paths } = consume(({ hints }) =>
          hints[0].path === 'hard' && refusals++ < 2 ? Promise.reject(new Error('not now')) : undefined,
        );
        await store.queue.publish(batch('hard'));
        await store.queue.publish(batch('easy'));
        await expect.poll(() => paths).toEqual(['easy', 'hard']);
        await expect.poll(() => store.queue.depth()).toBe(0);
      });
    });

    it('sets aside a message that it cannot read, and goes on', async () => {
      await store.queue.publish({ v: 99, hints: 'from a later release' });
      await store.queue.publish(batch('after'));
      const { paths } = consume();
      await expect.poll(() => [paths, onUnreadable.mock.calls.length]).toEqual([['after'], 1]);
      await expect.poll(() => store.queue.depth()).toBe(0);
    });

    it('parks jobs by line and key, and gives each out once, when it is due', async () => {
      const { backlog } = store;
      await backlog.park('one', 'a', 'replaced', 0);
      await backlog.park('one', 'a', 'a', 0);
      await backlog.park('one', 'b', 'b', 0);
      await backlog.park('one', 'later', 'later', 600_000);
      await backlog.park('one-more', 'a', 'other line', 300);
      expect(await backlog.sizes()).toEqual(
        new Map([
          ['one', 3],
          ['one-more', 1],
        ]),
      );
      const taken = [...(await backlog.take('one', 1)), ...(await backlog.take('one', 5))];
      expect([bodies(taken), await backlog.take('one', 5)]).toEqual([['a', 'b'], []]);
      await Promise.all(taken.map((job) => job.done()));
      const due = [];
      await expect.poll(async () => due.push(...(await backlog.take('one-more', 5)))).toBe(1);
      await due[0].done();
      await backlog.discard('one');
      await expect.poll(() => backlog.sizes()).toEqual(new Map());
    });

    it('keeps a job that was parked again while it was taken, or given back, across a restart', async () => {
      await store.backlog.park('two', 'a', 'first', 0);
      await store.backlog.park('two', 'b', 'given back', 0);
      const taken = await store.backlog.take('two', 5);
      await store.backlog.park('two', 'a', 'second', 0);
      await taken.find(({ body }) => body === 'first').done();
      taken.find(({ body }) => body !== 'first').giveBack();
      await store.backlog.sizes();
      await reopen();
      const again = [];
      await expect.poll(async () => again.push(...(await store.backlog.take('two', 5)))).toBe(2);
      expect(bodies(again)).toEqual(['given back', 'second']);
      await Promise.all(again.map((job) => job.done()));
    });

    it('keeps claims by target and by sync, and notes', async () => {
      const many = Array.from({ length: 600 }, (_, index) => `t-${index}`);
      await Promise.all(many.slice(0, 300).map((target) => setClaims(target, [claim('Kind/ns/a')])));
      await Promise.all(many.slice(300).map((target) => setClaims(target, [claim('Kind/ns/a')])));
      await setClaims('t-0', [claim('Kind/ns/a.b')]);
      await setClaims('t-1', []);
      await store.ledger.setNote('report/Kind/ns/a', 'kept');
      await store.ledger.setNote('gone', 'soon');
      await store.ledger.setNote('gone', undefined);
      await store.close();
      const { ledger, close } = await openLedgerReadOnly(options());
      expect((await collect(ledger.claimsOf('Kind/ns/a'))).map(([target]) => target).sort()).toEqual(
        many.slice(2).sort(),
      );
      expect(await ledger.claimants()).toEqual(expect.arrayContaining(['Kind/ns/a', 'Kind/ns/a.b']));
      expect(await collect(ledger.claimsOf('Kind/ns/a.b'))).toEqual([['t-0', claim('Kind/ns/a.b')]]);
      expect([
        await ledger.claimsOn('t-1'),
        await ledger.note('report/Kind/ns/a'),
        await ledger.note('gone'),
      ]).toEqual([[], 'kept', undefined]);
      await close();
      store = await openStore(options());
    });

    it('gives each claim once, while others come and go during the walk', async () => {
      const mine = [claim('Kind/ns/walked')];
      const targets = Array.from({ length: 1100 }, (_, index) => `w-${index}`);
      const setAll = (some, claims) =>
        forEachAtOnce(some, 100, signal, (target) => setClaims(target, claims));
      await setAll(targets, mine);
      const seen = [];
      let kept;
      for await (const [target] of store.ledger.claimsOf('Kind/ns/walked')) {
        if (seen.push(target) !== 300) continue;
        await setAll(seen.slice(0, 20), []);
        await setAll(seen.slice(0, 20), mine);
        const gone = new Set(targets.filter((other, index) => index % 3 === 0 && !seen.includes(other)));
        await setAll(gone, []);
        kept = targets.filter((other) => !gone.has(other));
      }
      expect(seen).toEqual([...new Set(seen)]);
      expect(seen).toEqual(expect.arrayContaining(kept));
    });

    it('gives a target one holder at a time', async () => {
      const ledgers = [store.ledger, shared ? (await another()).ledger : store.ledger];
      let [inside, most] = [0, 0];
      const visit = async (_, index) => {
        const lock = await ledgers[index % 2].lock('contested', signal);
        most = Math.max(most, ++inside);
        await sleep(5);
        inside--;
        expect(lock.held()).toBe(true);
        await lock.release();
        expect(lock.held()).toBe(false);
      };
      await Promise.all(Array.from({ length: 10 }, visit));
      expect(most).toBe(1);
      const lock = await store.ledger.lock('contested', signal);
      await expect(ledgers[1].lock('contested', AbortSignal.timeout(50))).rejects.toThrow(
        'stopped while waiting',
      );
      await lock.release();
    });

    if (remote) {
      it('refuses while the server is down, and recovers by itself', async () => {
        const { paths } = consume();
        await server.down();
        await expect(store.queue.publish(batch('refused'))).rejects.toMatchObject({ reason: 'Unavailable' });
        await expect.poll(() => store.fault()).toEqual(expect.any(String));
        expect(store.fault()).not.toContain('redis-password');
        await server.up();
        await expect.poll(() => store.fault()).toBeUndefined();
        await store.queue.publish(batch('back'));
        await expect.poll(() => paths).toEqual(['back']);
      });
    }

    if (shared) {
      it('has one leader, who hands over, and tells every worker', async () => {
        const other = await another();
        const leading = [false, false];
        const campaign = (worker, index) =>
          worker.coordination.campaign((leads) => leading.splice(index, 1, leads));
        const first = campaign(store, 0);
        await expect.poll(() => leading).toEqual([true, false]);
        const heard = [];
        cleanups.unshift(
          campaign(other, 1).stop,
          other.coordination.listen((message) => heard.push(message)).stop,
        );
        await expect.poll(() => store.coordination.broadcast('hello') ?? heard).toContain('hello');
        expect(leading).toEqual([true, false]);
        await first.stop();
        await expect.poll(() => leading).toEqual([false, true]);
      });

      it('keeps what a live worker holds, and passes on what a dead one held', async () => {
        const [living, dying] = [await another(), await openStore(options())];
        await store.backlog.park('three', 'a', 'held by the living', 0);
        const [kept] = await living.backlog.take('three', 1);
        await store.backlog.park('three', 'b', 'held by the dead', 0);
        await dying.backlog.take('three', 1);
        const [alive, dead] = [
          await living.ledger.lock('alive', signal),
          await dying.ledger.lock('dead', signal),
        ];
        await dying.close();
        await (await store.ledger.lock('dead', signal)).release();
        expect([alive.held(), dead.held()]).toEqual([true, false]);
        const passedOn = [];
        await expect.poll(async () => passedOn.push(...(await store.backlog.take('three', 5)))).toBe(1);
        expect(bodies(passedOn)).toEqual(['held by the dead']);
        await Promise.all([kept.done(), passedOn[0].done(), alive.release()]);
      });

      it('counts the calls of all workers against one rate, and each scope apart', async () => {
        const rate = { perSecond: 40, burst: 10 };
        const workers = [store, await another(), await another()];
        const startedAt = performance.now();
        const allowed = () => rate.burst + (rate.perSecond * (performance.now() - startedAt)) / 1000;
        let calls = 0;
        const call = async (limiter) => {
          await limiter.take(PATIENT, signal);
          // One more for the store's clock, which is known only so well.
          expect(++calls).toBeLessThanOrEqual(allowed() + 1);
        };
        const limiters = workers.map((worker) => limiterIn(worker, 'counted', rate));
        await Promise.all(limiters.flatMap((limiter) => Array.from({ length: 15 }, () => call(limiter))));
        for (const scope of ['one', 'another']) await limiterIn(store, scope, ONCE).take(PATIENT, signal);
      });

      it("has one worker's pause bind those that run, with calls at hand, and one that starts later", async () => {
        const rate = { perSecond: Number.POSITIVE_INFINITY, burst: 1 };
        const [refused, running] = [store, await another()].map((worker) =>
          limiterIn(worker, 'paused', rate),
        );
        await running.take(PATIENT, signal);
        const outcomeAt = (limiter) => limiter.take(PATIENT, signal).catch((error) => error);
        const paused = {
          reason: 'Throttled',
          retryAfterMs: expect.toSatisfy((ms) => ms > 30_000 && ms < 61_000),
        };
        // Again and again, since the other may not be listening yet.
        await expect.poll(() => refused.pause(60_000) ?? outcomeAt(running)).toMatchObject(paused);
        const late = await another();
        await expect.poll(() => outcomeAt(limiterIn(late, 'paused', rate))).toMatchObject(paused);
      });

      it("has a live change hurry another worker's pass on its target, and no other", async () => {
        const [here, there] = [store, await another()].map(
          ({ coordination }) => new Callers(signal, signal, coordination),
        );
        const [holder, bystander] = ['wanted', 'other'].map((target) => there.begin(target, false).caller);
        // Again and again, since the other may not be listening yet.
        await expect.poll(() => cleanups.unshift(here.begin('wanted', true).end) && holder.urgent).toBe(true);
        expect(bystander.urgent).toBe(false);
      });

      it('lets calls go while the server is down, and counts them together again afterwards', async () => {
        const limiter = limiterIn(store, 'outage', ONCE);
        await server.down();
        await limiter.take(PATIENT, signal);
        await server.up();
        await expect.poll(() => store.fault()).toBeUndefined();
        await limiter.take(PATIENT, signal);
        const patience = AbortSignal.timeout(300);
        await limiterIn(await another(), 'outage', ONCE).take(PATIENT, patience);
        expect(patience.aborted).toBe(true);
      });

      it('refuses a worker with another digest key, or none', async () => {
        await expect(openStore(options({ digestKey: 'x'.repeat(40) }))).rejects.toThrow(
          'another queue.digestKey',
        );
        await expect(openStore(options({ digestKey: undefined }))).rejects.toThrow('openssl rand -hex 32');
      });
    }
  });
}
