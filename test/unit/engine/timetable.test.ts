// Routine checks on a made-up clock, with lanes that only note what they are asked to do.
import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { TextSet } from '../../../src/base/text-set.js';
import { Itinerary } from '../../../src/engine/schedule/itinerary.js';
import { Rota } from '../../../src/engine/schedule/rota.js';
import { RoutineChecks } from '../../../src/engine/schedule/routine-checks.js';
import { rhythmOf } from '../../../src/engine/schedule/timetable.js';
import { range } from '../../support/scenario.js';

// The hash of a path is seeded anew in each process.
vi.mock('node:crypto', async (original) => ({ ...(await original()), randomInt: () => 20_261_220 }));

const SEEDED = { seed: 20_261_220, numRuns: 200 };
const MINUTE = 60_000;

function inventoryOf(list) {
  const paths = new TextSet();
  for (const path of list) paths.add(path);
  return { paths, listed: paths.size, unlisted: new Map() };
}

function laneOf(names = (path) => [path], destination = {}) {
  const lane = {
    route: { names, destination, mayConverge: true },
    namesFor: names,
    work: { concurrency: 4, sweepWidth: 4 },
    visits: [],
    passes: 0,
    takesMs: 0,
  };
  lane.work.runOrLend = async ({ paths }) => {
    lane.passes++;
    for (const name of paths.keys()) lane.visits.push({ name, atMs: performance.now() });
    if (lane.takesMs > 0) await new Promise((resolve) => setTimeout(resolve, lane.takesMs));
    return { deferred: [] };
  };
  return lane;
}

describe('a set of texts', () => {
  it('numbers them as a list with no repeats would', () => {
    const text = fc
      .tuple(fc.constantFrom('', 'kv/app/', 'kv/😀'), fc.string({ unit: 'binary', maxLength: 2 }))
      .map((parts) => parts.join(''));
    fc.assert(
      fc.property(fc.array(text, { size: 'large' }), text, (texts, other) => {
        const [set, list] = [new TextSet(), [...new Set(texts)]];
        expect(texts.map((each) => set.add(each))).toEqual(texts.map((each) => list.indexOf(each)));
        expect(range(set.size).map((index) => set.at(index))).toEqual(list);
        expect(set.indexOf(other)).toBe(list.indexOf(other));
      }),
      SEEDED,
    );
  });

  it('keeps apart the many that share a hash among 400,000', () => {
    const paths = range(400_000).map((n) => `kv/${n.toString(36)}/${n}`);
    const { paths: set } = inventoryOf(paths);
    expect(new Set(paths.map((_, index) => set.hashAt(index))).size).toBeLessThan(paths.length);
    expect(paths.every((path, index) => set.indexOf(path) === index)).toBe(true);
  });
});

it('an itinerary has one job for each target, with all its sources', async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.uniqueArray(fc.nat(300), { size: 'large' }),
      fc.integer({ min: 1, max: 400 }),
      async (numbers, targets) => {
        const nameOf = (path) => `target-${Number(path) % targets}`;
        const paths = numbers.map(String);
        const itinerary = await Itinerary.of(
          laneOf((path) => [nameOf(path)]),
          inventoryOf(paths),
        );
        const jobs = [...itinerary.jobs({}, 0)].map((job) => [job.name, [...job.paths.keys()]]);
        const wanted = [...new Set(paths.map(nameOf))].map((name) => [
          name,
          paths.filter((path) => nameOf(path) === name).sort(),
        ]);
        expect(jobs.sort()).toEqual(wanted.sort());
      },
    ),
    SEEDED,
  );
});

describe('routine checks', () => {
  beforeEach(
    () =>
      void vi.useFakeTimers({
        toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance'],
      }),
  );
  afterEach(() => void vi.useRealTimers());

  async function start(paths, { rota = new Rota(), intervalMs = MINUTE, lane = laneOf() } = {}) {
    const options = {
      rota,
      rhythm: rhythmOf(intervalMs),
      onOutcome() {},
      onDelay() {},
    };
    const checks = new RoutineChecks(
      lane,
      await Itinerary.of(lane, inventoryOf(paths)),
      performance.now(),
      options,
    );
    return Object.assign(lane, { checks, startedAtMs: performance.now() });
  }
  const pathsOf = (count, folder = 'kv') => range(count).map((n) => `${folder}/${n}`);

  /** The longest that any of the paths has gone without a check, up to now. */
  function longestGapMs({ visits, startedAtMs }, paths) {
    const last = new Map(paths.map((path) => [path, startedAtMs]));
    let longest = 0;
    for (const { name, atMs } of visits) {
      longest = Math.max(longest, atMs - (last.get(name) ?? atMs));
      last.set(name, atMs);
    }
    return Math.max(longest, performance.now() - Math.min(...last.values()));
  }

  const busiestSecond = (visits) =>
    Math.max(
      ...visits.map(
        ({ atMs }) => visits.filter((other) => other.atMs >= atMs && other.atMs < atMs + 1000).length,
      ),
    );

  it.for([
    [500, MINUTE],
    [500, 10 * MINUTE],
    [300, 5000],
  ])('reach each of %i targets in every %i ms, evenly', async ([count, intervalMs]) => {
    const paths = pathsOf(count);
    const lane = await start(paths, { intervalMs });
    await vi.advanceTimersByTimeAsync(3 * intervalMs);
    expect(longestGapMs(lane, paths)).toBeLessThanOrEqual(intervalMs);
    expect(lane.visits.length).toBeLessThan(3.3 * count);
    expect(busiestSecond(lane.visits)).toBeLessThanOrEqual((3 * count * 1000) / intervalMs);
  });

  it.for([500, 3000])(
    'are even over %i sources that are each sent to one URL, in few passes',
    async (count) => {
      const paths = pathsOf(count);
      const lane = await start(paths, {
        lane: laneOf(() => ['url'], { layout: 'document', receivesEach: true }),
      });
      await vi.advanceTimersByTimeAsync(2 * MINUTE);
      expect(longestGapMs(lane, paths)).toBeLessThanOrEqual(MINUTE);
      expect(busiestSecond(lane.visits)).toBeLessThanOrEqual((3 * count) / 60);
      expect(lane.passes).toBeLessThanOrEqual(1200);
    },
  );

  it('are even over many syncs of one secret each', async () => {
    const rota = new Rota();
    const lanes = await Promise.all(
      pathsOf(600).map((path) => start([path], { rota, intervalMs: 10 * MINUTE })),
    );
    await vi.advanceTimersByTimeAsync(20 * MINUTE);
    expect(lanes.every(({ visits }) => visits.length >= 2)).toBe(true);
    expect(busiestSecond(lanes.flatMap(({ visits }) => visits))).toBeLessThanOrEqual(3);
  });

  it('meet at a path, from syncs that began apart and whose intervals are multiples', async () => {
    const rota = new Rota();
    const often = await start(pathsOf(200), { rota });
    await vi.advanceTimersByTimeAsync(12_345);
    const seldom = await start(pathsOf(50), { rota, intervalMs: 3 * MINUTE });
    await vi.advanceTimersByTimeAsync(6 * MINUTE);
    expect(seldom.visits.length).toBeGreaterThanOrEqual(100);
    expect(often.visits).toEqual(expect.arrayContaining(seldom.visits));
  });

  it('let a lane that was stuck catch up without delaying another, and vouch for no more than they saw', async () => {
    const rota = new Rota();
    const [few, many] = [pathsOf(100, 'few'), pathsOf(400, 'many')];
    const [healthy, stuck] = [await start(few, { rota }), await start(many, { rota })];
    stuck.takesMs = 3 * MINUTE;
    for (const step of range(80)) {
      await vi.advanceTimersByTimeAsync(7000);
      if (step === 2) stuck.takesMs = 0;
      const sinceMs = stuck.checks.checkedSinceMs();
      const seen = new Set(stuck.visits.filter(({ atMs }) => atMs >= sinceMs).map(({ name }) => name));
      if (sinceMs > stuck.startedAtMs) expect(seen.size).toBe(many.length);
    }
    expect(performance.now() - stuck.checks.checkedSinceMs()).toBeLessThan(1.1 * MINUTE);
    expect(longestGapMs(healthy, few)).toBeLessThan(1.1 * MINUTE);
  });

  it('check a new path in every interval, though its listing took long to end', async () => {
    const [known, grown] = [pathsOf(200), pathsOf(260)];
    const lane = await start(known);
    const wait = async (ms) => {
      for (const _ of range(ms / 20)) await vi.advanceTimersByTimeAsync(20);
    };
    for (const path of grown) lane.checks.meet(path);
    await wait(MINUTE / 2);
    lane.checks.follow(await Itinerary.of(lane, inventoryOf(grown)));
    await wait(1.5 * MINUTE);
    expect(longestGapMs(lane, grown.slice(200))).toBeLessThanOrEqual(MINUTE);
  });

  it('go on through a new listing, and reach its new paths within the slack', async () => {
    const [known, grown] = [pathsOf(200), pathsOf(260)];
    const lane = await start(known);
    await vi.advanceTimersByTimeAsync(1.5 * MINUTE);
    for (const path of grown) lane.checks.meet(path);
    lane.checks.follow(await Itinerary.of(lane, inventoryOf(grown)));
    for (const _ of range(310)) await vi.advanceTimersByTimeAsync(10);
    expect(new Set(lane.visits.map(({ name }) => name)).size).toBe(260);
    await vi.advanceTimersByTimeAsync(2 * MINUTE);
    expect(longestGapMs(lane, known)).toBeLessThanOrEqual(MINUTE);
  });
});
