// Several workers on one rate, in fake time. The store contract has the real servers.
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { pause } from '../../../src/base/backoff.js';
import { SyncError } from '../../../src/base/errors.js';
import { RateLimiter } from '../../../src/base/rates/rate-limiter.js';
import { StoredRates } from '../../../src/store/shared/stored-rates.js';
import { range } from '../../support/scenario.js';

const SCOPE = 'https://user:password@hooks.example.com';

let stopping;
beforeEach(() => {
  vi.useFakeTimers();
  let seed = 1;
  vi.spyOn(Math, 'random').mockImplementation(() => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed / 2_147_483_647;
  });
  stopping = new AbortController();
});
afterEach(() => {
  stopping.abort();
  vi.useRealTimers();
  vi.restoreAllMocks();
});

/** Each request to the store takes a millisecond. `calls` has the time of every call, and its worker. */
function fleet(size, rate) {
  const store = { cells: new Map(), reads: 0, down: false, clockShiftMs: 0, warn: vi.fn() };
  const listeners = [];
  const server = {
    broadcast: (message) => listeners.map((listener) => setTimeout(listener, 1, message)),
    listen: (listener) => listeners.push(listener),
    async read(key) {
      store.reads++;
      if (store.down) throw new SyncError('Unavailable', 'it is down');
      await pause(1);
      const text = store.cells.get(key);
      const replace = (next) =>
        pause(1).then(() => store.cells.get(key) === text && Boolean(store.cells.set(key, next)));
      return { text, nowMs: Date.now() + store.clockShiftMs, replace };
    },
  };
  const limiters = range(size).map(() => {
    const limiter = new RateLimiter(rate);
    limiter.shareIn(new StoredRates(server, { digestKey: Buffer.alloc(32), logger: store }), SCOPE);
    return limiter;
  });
  const calls = [];
  const { signal } = stopping;
  const call = async (worker, urgent = false) => {
    await limiters[worker].take({ urgent }, signal);
    calls.push({ atMs: Date.now(), worker, urgent });
  };
  const keepCalling = async (worker) => {
    while (!signal.aborted) await call(worker).then(() => pause(2));
  };
  const sweep = (worker) => range(16).map(() => keepCalling(worker));
  return { store, limiters, calls, call, sweep };
}

/** The most by which the calls of any stretch of time pass the rate. */
function largestBurst(calls, perSecond) {
  let [level, most, lastMs] = [0, 0, 0];
  for (const { atMs } of calls) {
    level = Math.max(0, level - ((atMs - lastMs) * perSecond) / 1000) + 1;
    [most, lastMs] = [Math.max(most, level), atMs];
  }
  return most;
}

describe('promise 12: it harms no server that it uses', () => {
  it.for([
    [1, 20],
    [3, 3],
    [40, 40],
    [1000, 40],
    [950, 51],
  ])(
    'keeps three workers to %s calls a second and a burst of %s, and starves none',
    async ([perSecond, burst]) => {
      const { calls, call, sweep } = fleet(3, { perSecond, burst });
      // Each has calls at hand when the rush begins.
      for (const worker of range(3)) call(worker);
      await vi.advanceTimersByTimeAsync(60_000);
      range(3).map(sweep);
      const seconds = Math.max(2, 120 / perSecond);
      await vi.advanceTimersByTimeAsync(seconds * 1000);
      expect(largestBurst(calls, perSecond)).toBeLessThanOrEqual(burst + 0.1);
      expect(calls.length).toBeGreaterThan(perSecond * seconds * 0.95);
      for (const worker of range(3))
        expect(calls.filter((made) => made.worker === worker).length).toBeGreaterThan(calls.length / 10);
    },
  );

  it("lets a live change on one worker go before the others' sweeps", async () => {
    const { calls, call, sweep } = fleet(3, { perSecond: 2, burst: 2 });
    range(3).map(sweep);
    await vi.advanceTimersByTimeAsync(2200);
    const before = calls.length;
    for (const _ of range(5)) call(2, true);
    await vi.advanceTimersByTimeAsync(3100);
    expect(calls.slice(before).map(({ urgent }) => urgent)).toEqual([true, true, true, true, true, false]);
  });

  it.for([5000, Number.POSITIVE_INFINITY])('seldom asks the store at a rate of %s', async (perSecond) => {
    const { store, calls, call } = fleet(1, { perSecond, burst: 1000 });
    for (const _ of range(300)) await Promise.all([call(0, true), vi.advanceTimersByTimeAsync(5000)]);
    expect([calls.length, store.reads <= 3]).toEqual([300, true]);
  });

  it('tells a worker of a pause, though it has calls at hand', async () => {
    const { limiters, call } = fleet(2, { perSecond: 5000, burst: 1000 });
    await Promise.all([call(1), vi.advanceTimersByTimeAsync(10)]);
    limiters[0].pause(5000);
    await vi.advanceTimersByTimeAsync(1);
    await expect(call(1, true)).rejects.toMatchObject({ reason: 'Throttled', retryAfterMs: 5000 });
  });

  it('keeps four workers within the rate while the store is away, and says so once each', async () => {
    const { store, calls, sweep } = fleet(4, { perSecond: 40, burst: 40 });
    store.down = true;
    range(4).map(sweep);
    await vi.advanceTimersByTimeAsync(5000);
    expect(largestBurst(calls, 40)).toBeLessThanOrEqual(40.1);
    expect([calls.length > 200, store.warn.mock.calls.length]).toEqual([true, 4]);
  });

  it('stores a version and nothing of the scope, and outlives a damaged record and a clock set back', async () => {
    const { store, calls, sweep } = fleet(1, { perSecond: 10, burst: 1 });
    sweep(0);
    await vi.advanceTimersByTimeAsync(1000);
    const [[key, text]] = store.cells;
    expect([key, JSON.parse(text).v]).toEqual([expect.stringMatching(/^[0-9a-f]{32}$/), 1]);
    for (const harm of [
      () => store.cells.set(key, '{"v":'),
      () => Object.assign(store, { clockShiftMs: -1e7 }),
    ]) {
      harm();
      calls.length = 0;
      await vi.advanceTimersByTimeAsync(1000);
      expect(calls.length).toSatisfy((count) => count >= 8 && count <= 11);
    }
  });
});
