// Where a change goes next: one sync's target can be another's source.
import { PrefixIndex } from './paths/prefix-index.js';
import { namesOrNone, type Route, type Sync, spelledName, takesPath } from './sync.js';

/** A name that is longer each time round a cycle, this many times, is taken to grow for ever. */
const GROWING_LAPS = 3;
const MAX_CHAIN = 32;
const MAX_HOPS_FOLLOWED = 2000;

export interface Writer {
  readonly sync: Sync;
  readonly route: Route;
}

/** One source path on its way to one target. */
export interface Hop extends Writer {
  readonly path: string;
  readonly name: string;
}

/** A set of syncs, indexed by what they read and write. It makes no call. */
export class Flows {
  readonly #readers = new PrefixIndex<Sync>();
  readonly #writers = new PrefixIndex<Writer>();
  readonly #addedAt = new Map<Sync, number>();
  #additions = 0;

  add(sync: Sync): void {
    this.#addedAt.set(sync, ++this.#additions);
    for (const prefix of sync.pattern.prefixes) this.#readers.add(prefix, sync);
    for (const route of sync.routes) this.#writers.add(route.nameStart, { sync, route });
  }

  remove(sync: Sync): void {
    this.#addedAt.delete(sync);
    for (const prefix of sync.pattern.prefixes) this.#readers.remove(prefix, (reader) => reader === sync);
    for (const route of sync.routes) this.#writers.remove(route.nameStart, (writer) => writer.sync === sync);
  }

  /** The syncs that take this path, from whatever place. */
  takers(path: string): Sync[] {
    return this.#readers.find(path).filter((sync) => takesPath(sync, path));
  }

  /** The other syncs that read as the same identity, and may take this path or what is below it. */
  fellowReaders(sync: Sync, path: string): Sync[] {
    const { identity } = sync.source;
    return this.#readers.find(path).filter((other) => other !== sync && other.source.identity === identity);
  }

  /** The syncs whose source is this target. */
  readersOf(route: Route, name: string): { sync: Sync; path: string }[] {
    const path = spelledName(route, name);
    return this.#readers
      .find(path)
      .filter((sync) => sync.place === route.destination.store && takesPath(sync, path))
      .map((sync) => ({ sync, path }));
  }

  /** The other routes to the same destination whose names can start as this one does. */
  neighbours(route: Route, name: string): Writer[] {
    return this.#writers
      .find(name)
      .filter((other) => other.route !== route && other.route.destination.store === route.destination.store);
  }

  /** The routes whose every name at this place starts with `prefix`. */
  writersBelow(place: string, prefix: string): Writer[] {
    return this.#writers.findBelow(prefix).filter(({ route }) => route.destination.store === place);
  }

  /** The hops after `first` that bring its target back to its source, if any do. */
  wayBack(first: Hop): Hop[] | undefined {
    const arrives = (_chain: readonly Hop[], { route, name }: Hop): boolean =>
      route.destination.store === first.sync.place && spelledName(route, name) === first.path;
    return this.#follow(first, arrives)?.slice(1);
  }

  /** Why `first` may not be made, if its sync was the last to join a cycle in which names grow without end. */
  growthFault(first: Hop): string | undefined {
    const chain = this.#follow(first, (hops) => {
      const laps = hops.filter(({ route }) => route === first.route).map(({ path }) => path.length);
      return laps.length > GROWING_LAPS && laps.every((length, lap) => length > (laps[lap - 1] ?? 0));
    });
    const addedAt = (sync: Sync): number => this.#addedAt.get(sync) ?? 0;
    if (!chain || chain.some(({ sync }) => addedAt(sync) > addedAt(first.sync))) return undefined;
    const others = new Set(chain.map(({ sync }) => sync.owner).filter((owner) => owner !== first.sync.owner));
    const back = chain.slice(1).find(({ route }) => route === first.route);
    return (
      `closes a cycle with ${[...others].join(', ') || 'itself'} in which names grow without end: ` +
      `${first.path} would come back as ${back?.path}. Write elsewhere, or filter the copies out`
    );
  }

  /** The first chain of hops from `first` that `ends` accepts. */
  #follow(first: Hop, ends: (chain: readonly Hop[], last: Hop) => boolean): Hop[] | undefined {
    const second = this.#after(first);
    if (second.length === 0) return undefined;
    const followed = new Set([`${first.route.id} ${first.path}`]);
    const extend = (chain: readonly Hop[], hops: readonly Hop[]): Hop[] | undefined => {
      for (const hop of hops) {
        const key = `${hop.route.id} ${hop.path}`;
        if (followed.has(key) || followed.size >= MAX_HOPS_FOLLOWED) continue;
        followed.add(key);
        const longer = [...chain, hop];
        if (ends(longer, hop)) return longer;
        const found = longer.length < MAX_CHAIN && extend(longer, this.#after(hop));
        if (found) return found;
      }
      return undefined;
    };
    return extend([first], second);
  }

  /** A route that fans out has one name for all its copies, and so is part of no cycle that matters here. */
  #after({ route, name }: Hop): Hop[] {
    return this.readersOf(route, name).flatMap(({ sync, path }) => hopsOf(sync, path));
  }
}

export function hopsOf(sync: Sync, path: string): Hop[] {
  return sync.routes
    .filter((route) => !route.fansOut)
    .flatMap((route) => namesOrNone(route, path).map((name) => ({ sync, route, path, name })));
}
