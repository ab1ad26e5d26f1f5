import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { RateLimiter } from '../../../src/base/rates/rate-limiter.js';
import { Slots } from '../../../src/base/slots.js';
import { range } from '../../support/scenario.js';

const { signal } = new AbortController();

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

describe('promise 6: nothing waits on a neighbour', () => {
  it('paces calls after the burst, and serves live changes before sweeps', async () => {
    const limiter = new RateLimiter({ perSecond: 1, burst: 2 });
    const served = [];
    for (const name of ['sweep 1', 'sweep 2', 'sweep 3', 'sweep 4', 'live']) {
      limiter.take({ urgent: name === 'live' }, signal).then(() => served.push(name));
    }
    await vi.advanceTimersByTimeAsync(999);
    expect(served).toEqual(['sweep 1', 'sweep 2']);
    await vi.advanceTimersByTimeAsync(2002);
    expect(served.slice(2)).toEqual(['live', 'sweep 3', 'sweep 4']);
  });

  it('sends callers away during a long pause, with the time that is left', async () => {
    const limiter = new RateLimiter({ perSecond: 100, burst: 10 });
    limiter.pause(30_000);
    await vi.advanceTimersByTimeAsync(10_000);
    await expect(limiter.take({ urgent: true }, signal)).rejects.toMatchObject({
      reason: 'Throttled',
      retryAfterMs: 20_000,
    });
    await vi.advanceTimersByTimeAsync(20_000);
    await expect(limiter.take({ urgent: true }, signal)).resolves.toBeUndefined();
  });

  it('sends away those who wait when a long pause begins, and keeps them through a short one', async () => {
    const limiter = new RateLimiter({ perSecond: 10, burst: 1 });
    const outcomes = [];
    const take = () =>
      limiter.take({ urgent: false }, signal).then(
        () => outcomes.push('went'),
        ({ reason }) => outcomes.push(reason),
      );
    limiter.pause(1000);
    for (const _ of range(3)) take();
    await vi.advanceTimersByTimeAsync(999);
    expect(outcomes).toEqual([]);
    await vi.advanceTimersByTimeAsync(1);
    limiter.pause(1001);
    await vi.advanceTimersByTimeAsync(0);
    expect(outcomes).toEqual(['went', 'Throttled', 'Throttled']);
  });

  it('takes a shared slot back from a task that hangs', async () => {
    const slots = new Slots(1, 500);
    const next = vi.fn();
    slots.run(() => new Promise(() => {}));
    slots.run(next);
    await vi.advanceTimersByTimeAsync(499);
    expect(next).not.toHaveBeenCalled();
    await vi.advanceTimersByTimeAsync(1);
    expect(next).toHaveBeenCalled();
  });

  it('gives a slot that was taken back to one task only, also when the late task ends', async () => {
    const slots = new Slots(1, 500);
    const started = [];
    for (const name of ['late', 'second', 'third'])
      slots.run(() => new Promise((end) => started.push(name) && setTimeout(end, 700)));
    await vi.advanceTimersByTimeAsync(999);
    expect(started).toEqual(['late', 'second']);
    await vi.advanceTimersByTimeAsync(1);
    expect(started).toEqual(['late', 'second', 'third']);
  });
});
