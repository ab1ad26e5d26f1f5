// What another sync would write to a target just now, by its own source. Only digests come out.
import { LRUCache } from 'lru-cache';
import { toSyncError } from '../../base/errors.js';
import type { Writer } from '../../model/flows.js';
import type { PresentSecret } from '../../model/source.js';
import { foldedName, KEY_IN_NAME, nameOfKey, namesOrNone, pathsOf, type Route } from '../../model/sync.js';
import type { Digests } from '../plan/digests.js';

/** Long enough for one listing to serve a sweep's many targets. */
const LISTING_KEPT_MS = 10_000;
const LISTINGS_KEPT = 256;

export interface Wanted {
  /** Of the latest source's whole payload. */
  readonly digest: string;
  /** Of each key, over all the sources. */
  readonly keys: ReadonlyMap<string, string>;
  readonly livePaths: ReadonlySet<string>;
}

export class Wants {
  readonly #digests: Digests;
  readonly #listings = new LRUCache<Route, Map<string, string[]>, [Writer, AbortSignal]>({
    max: LISTINGS_KEPT,
    ttl: LISTING_KEPT_MS,
    ttlAutopurge: true,
    ignoreFetchAbort: true,
    fetchMethod: (_route, _stale, { context }) => this.#list(...context),
  });

  constructor(digests: Digests) {
    this.#digests = digests;
  }

  /** For a sync of which the ledger knows nothing here. `name` is folded. Undefined when it would write nothing. */
  async at(writer: Writer, name: string, signal: AbortSignal): Promise<Wanted | undefined> {
    const listing = await this.#listings.forceFetch(writer.route, { context: [writer, signal] });
    if (writer.route.destination.layout !== 'split')
      return this.from(writer, listing.get(name) ?? [], signal);
    for (const [index, paths] of listing) {
      if (!name.startsWith(index.slice(0, index.indexOf(KEY_IN_NAME)))) continue;
      const wanted = await this.from(writer, paths, signal);
      const gives = (key: string): boolean => foldedName(writer.route, nameOfKey(index, key)) === name;
      if (wanted && [...wanted.keys.keys()].some(gives)) return wanted;
    }
    return undefined;
  }

  async from(
    { sync, route: { destination } }: Writer,
    paths: readonly string[],
    signal: AbortSignal,
  ): Promise<Wanted | undefined> {
    const secrets: (PresentSecret & { path: string })[] = [];
    for (const path of paths) {
      const snapshot = await sync.source.read(path, signal);
      if (snapshot.exists) secrets.push({ ...snapshot, path });
    }
    const payloads = secrets.sort((a, b) => (a.writtenAtMs ?? 0) - (b.writtenAtMs ?? 0)).map(sync.shape);
    const latest = payloads.at(-1);
    if (!latest) return undefined;
    const keys = new Map<string, string>();
    for (const payload of payloads) {
      for (const [key, value] of payload.kind === 'fields' ? payload.fields : [])
        keys.set(
          destination.layout === 'keys' ? destination.normalizeKey(key) : key,
          this.#digests.ofValue(value),
        );
    }
    return {
      digest: this.#digests.ofPayload(latest),
      keys,
      livePaths: new Set(secrets.map(({ path }) => path)),
    };
  }

  clear(): void {
    this.#listings.clear();
  }

  async #list({ sync, route }: Writer, signal: AbortSignal): Promise<Map<string, string[]>> {
    await sync.ready?.(signal);
    const listing = new Map<string, string[]>();
    for await (const path of pathsOf(sync, signal)) {
      for (const name of namesOrNone(route, path).map((given) => foldedName(route, given))) {
        const paths = listing.get(name) ?? [];
        paths.push(path);
        listing.set(name, paths);
      }
    }
    return listing;
  }
}

/** The other sync may well answer shortly. Any other fault is its own to mend, and must not hold us up for good. */
export function isPassingFault(error: unknown): boolean {
  return ['Unavailable', 'Throttled'].includes(toSyncError(error).reason);
}
