import { setImmediate as yieldTurn } from 'node:timers/promises';
import { hashOf, type TextSet } from '../../base/text-set.js';
import { type Job, sweepJob, type Terms } from '../../model/job.js';
import { namesOrNone, PATHS_PER_TURN, type Route } from '../../model/sync.js';
import type { PassOutcome } from '../deliver/pass.js';
import { addTo, type Inventory } from './inventory.js';
import type { Lane } from './lane.js';
import { MAX_KEY, SortedPairs } from './sorted-pairs.js';

type NamedStop = readonly [name: string, paths: readonly number[]];

/**
 * The targets that one lane has to visit, as numbered stops. Most have one source, and are kept as the number
 * of its path alone: the name is worked out again when it is needed.
 */
export class Itinerary {
  readonly paths: TextSet;
  readonly #route: Route;
  readonly #named: readonly NamedStop[];
  readonly #plain: Uint32Array;

  private constructor(route: Route, paths: TextSet, named: readonly NamedStop[], plain: Uint32Array) {
    this.paths = paths;
    this.#route = route;
    this.#named = named;
    this.#plain = plain;
  }

  /** `onRefused` hears of each listed path that can have no name in this lane. */
  static async of(
    lane: Pick<Lane, 'route' | 'namesFor'>,
    inventory: Inventory,
    onRefused?: (outcome: PassOutcome) => void,
  ): Promise<Itinerary> {
    const { route } = lane;
    const { paths, listed } = inventory;
    const { paths: unlisted = [], byName = new Map<string, number[]>() } =
      inventory.unlisted.get(route) ?? {};
    const byHash = new SortedPairs(listed + unlisted.length);
    for (let count = 0; count < listed + unlisted.length; count++) {
      const index = count < listed ? count : (unlisted[count - listed] ?? 0);
      const path = paths.at(index);
      for (const name of count < listed ? lane.namesFor(path, onRefused) : namesOrNone(route, path)) {
        if (route.fansOut || byName.has(name)) addTo(byName, name, index);
        else byHash.add(hashOf(name) % MAX_KEY, index);
      }
      if (count % PATHS_PER_TURN === PATHS_PER_TURN - 1) await yieldTurn();
    }

    // Paths that share a target are neighbours now, with the few whose names only share a hash.
    byHash.sort();
    const plain = new Uint32Array(byHash.size);
    let plainCount = 0;
    for (let place = 0; place < byHash.size; place++) {
      const [hash, index] = [byHash.keyAt(place), byHash.valueAt(place)];
      if (hash !== byHash.keyAt(place - 1) && hash !== byHash.keyAt(place + 1)) plain[plainCount++] = index;
      else for (const name of namesOrNone(route, paths.at(index))) addTo(byName, name, index);
      if (place % PATHS_PER_TURN === PATHS_PER_TURN - 1) await yieldTurn();
    }
    return new Itinerary(route, paths, [...byName], plain.slice(0, plainCount).sort());
  }

  /**
   * The same targets, each with up to `most` stops. A stop has sources that are neighbours by `keyOf`, which gives
   * a path's hash a number below MAX_KEY.
   */
  inSlices(most: number, keyOf: (hash: number) => number): Itinerary {
    const slices = this.#named.flatMap(([name, paths]) => {
      const sorted = new SortedPairs(paths.length);
      for (const index of paths) sorted.add(keyOf(this.paths.hashAt(index)), index);
      sorted.sort();
      const each = Math.ceil(paths.length / most);
      const own: [string, number[]][] = [];
      for (let place = 0; place < sorted.size; place++) {
        if (place % each === 0) own.push([name, []]);
        own.at(-1)?.[1].push(sorted.valueAt(place));
      }
      return own;
    });
    return new Itinerary(this.#route, this.paths, slices, this.#plain);
  }

  get size(): number {
    return this.#named.length + this.#plain.length;
  }

  /** Of the stop's first path. It is the same in every lane that visits that path. */
  hashAt(stop: number): number {
    return this.paths.hashAt(this.#named[stop]?.[1][0] ?? this.#plain[stop - this.#named.length] ?? 0);
  }

  /** For every stop, unless `stops` names some. */
  *jobs(terms: Terms, notBefore: number, stops?: readonly number[]): Iterable<Job> {
    for (let count = 0; count < (stops?.length ?? this.size); count++) {
      const stop = stops?.[count] ?? count;
      const named = this.#named[stop];
      const paths = (named?.[1] ?? [this.#plain[stop - this.#named.length] ?? 0]).map((index) =>
        this.paths.at(index),
      );
      const [name] = named ?? namesOrNone(this.#route, paths[0] ?? '');
      if (name !== undefined) yield sweepJob(name, paths, terms, notBefore);
    }
  }
}
