import { LRUCache } from 'lru-cache';
import { SyncError } from '../../base/errors.js';
import type { NameList } from '../../base/name-list.js';
import { TextSet } from '../../base/text-set.js';
import type { Failure } from '../../model/events.js';
import { failureOf } from '../../model/failure.js';
import type { Flows } from '../../model/flows.js';
import type { ListCall } from '../../model/source.js';
import { pathsOf, type Sync } from '../../model/sync.js';

/** Within what `SortedPairs` can number. */
const MAX_PATHS = 15_000_000;
const KEPT_BYTES = 16 * 1024 * 1024;

export interface Listing {
  /** The listed paths come first. Others may be added after them. */
  readonly paths: TextSet;
  /** How many were listed. */
  readonly listed: number;
  /** The calls that it took, shared ones too. */
  readonly calls: number;
  /** With this the list is partial, and proves nothing about what is not in it. */
  readonly failure?: Failure | undefined;
}

export interface ListOptions {
  readonly signal: AbortSignal;
  /** Another sync's call will do if it began at or after this moment of `performance.now()`. */
  readonly notBefore: number;
  /** Is waited for before each call, with the number of those before it. */
  pace?(calls: number): Promise<void>;
  onPath?(path: string): void;
}

interface Call {
  readonly startedAt: number;
  readonly names: Promise<NameList>;
}

export function emptyListing(): Listing {
  return { paths: new TextSet(), listed: 0, calls: 0 };
}

export function addPath(paths: TextSet, path: string): number {
  const index = paths.add(path);
  if (index < MAX_PATHS) return index;
  throw new SyncError('Rejected', `the sync is over the limit of ${MAX_PATHS} secrets`);
}

export function wasListed({ paths, listed }: Pick<Listing, 'paths' | 'listed'>, path: string): boolean {
  const index = paths.indexOf(path);
  return index >= 0 && index < listed;
}

/** Lists the sources of syncs. Those of one identity share the call for each folder. */
export class Lister {
  readonly #flows: Pick<Flows, 'fellowReaders'>;
  readonly #running = new Map<string, Call>();
  readonly #finished = new LRUCache<string, Call>({ maxSize: KEPT_BYTES });

  constructor(flows: Pick<Flows, 'fellowReaders'>) {
    this.#flows = flows;
  }

  /** Never throws. */
  async list(sync: Sync, { signal, notBefore, pace, onPath }: ListOptions): Promise<Listing> {
    const paths = new TextSet();
    let calls = 0;
    const through: ListCall = async (subject, call) => {
      const turn = calls++;
      await pace?.(turn);
      return this.#share(sync, subject, notBefore, call);
    };
    try {
      await sync.ready?.(signal);
      await sync.probe?.(signal);
      for await (const path of pathsOf(sync, signal, through)) {
        addPath(paths, path);
        onPath?.(path);
      }
      return { paths, listed: paths.size, calls };
    } catch (error) {
      return { paths, listed: paths.size, calls, failure: failureOf(sync.pattern.text, error) };
    }
  }

  /** What the widest of the sync's fellow readers lists. Those that have it in common list at the same time. */
  widestPrefix(sync: Sync): string {
    const [own = ''] = sync.pattern.prefixes;
    let widest = own;
    for (const { pattern } of this.#flows.fellowReaders(sync, own))
      for (const prefix of pattern.prefixes) if (widest.startsWith(prefix)) widest = prefix;
    return widest;
  }

  async #share(
    sync: Sync,
    subject: string,
    notBefore: number,
    call: () => Promise<NameList>,
  ): Promise<NameList> {
    const key = `${sync.source.identity}\n${subject}`;
    const latest = this.#running.get(key) ?? this.#finished.get(key);
    // Its failure may be only that its own sync was stopped.
    if (latest && latest.startedAt >= notBefore) return latest.names.catch(call);

    const own = { startedAt: performance.now(), names: call() };
    this.#running.set(key, own);
    try {
      const names = await own.names;
      if (this.#othersMayAsk(sync, subject)) this.#finished.set(key, own, { size: 512 + names.bytes });
      return names;
    } finally {
      if (this.#running.get(key) === own) this.#running.delete(key);
    }
  }

  #othersMayAsk(sync: Sync, subject: string): boolean {
    return [subject, ...sync.pattern.prefixes].some(
      (path) => this.#flows.fellowReaders(sync, path).length > 0,
    );
  }
}
