import { LRUCache } from 'lru-cache';
import { pause } from '../../base/backoff.js';
import { isFields, isList, type Value } from '../../base/value.js';
import type { Snapshot, Source } from '../../model/source.js';

const KEPT_BYTES = 16 * 1024 * 1024;
const KEPT_MS = 5000;
const GATHER_MS = 10;

/**
 * For a read that others are likely to want. `keep` holds its result for a few seconds. `gather` waits a moment
 * before it begins, for those who can use no read that began before they asked.
 */
export type Sharing = 'keep' | 'gather' | undefined;

interface Read {
  /** By `performance.now()`. Infinite until it has begun: it will begin after anyone who is asking now. */
  startedAt: number;
  result: Promise<Snapshot>;
}

/**
 * Lets destinations, and syncs of one identity, share a read. A read serves only those whose reason to ask is
 * older than it, and reads of one path go one after another, so no one is given an older value than anyone before.
 */
export class SharedReads {
  readonly #running = new Map<string, Read>();
  readonly #finished = new LRUCache<string, Read>({ maxSize: KEPT_BYTES, ttl: KEPT_MS, ttlAutopurge: true });

  read(
    source: Source,
    path: string,
    notBefore: number,
    sharing: Sharing,
    signal: AbortSignal,
  ): Promise<Snapshot> {
    const key = `${source.identity}\n${path}`;
    const running = this.#running.get(key);
    const latest = running ?? this.#finished.get(key);
    if (latest && latest.startedAt >= notBefore) return latest.result;

    const begin = async (): Promise<Snapshot> => {
      if (sharing === 'gather') await pause(GATHER_MS);
      if (running) await running.result.catch(() => {});
      else await undefined; // Lets `read` below be made, and others in this turn join.
      read.startedAt = performance.now();
      try {
        const snapshot = await source.read(path, signal);
        if (sharing === 'keep')
          this.#finished.set(key, read, { size: 256 + (snapshot.exists ? weigh(snapshot.fields) : 0) });
        return snapshot;
      } finally {
        if (this.#running.get(key) === read) this.#running.delete(key);
        else this.#finished.delete(key);
      }
    };
    const read: Read = { startedAt: Number.POSITIVE_INFINITY, result: begin() };
    this.#finished.delete(key);
    this.#running.set(key, read);
    return read.result;
  }

  clear(): void {
    this.#finished.clear();
  }
}

function weigh(value: Value): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return 32 + value.length;
  const members = isFields(value) ? [...value].flat() : isList(value) ? value : [];
  return members.reduce<number>((total, member) => total + weigh(member), 32);
}
