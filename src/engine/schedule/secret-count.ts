import type { PassReport } from '../../model/events.js';
import type { Sync } from '../../model/sync.js';
import { type Listing, wasListed } from './listing.js';
import type { LaneResult } from './run-summary.js';

/** How many secrets a sync takes: those that are listed, less those that a pass last found absent. */
export class SecretCount {
  readonly #sync: Sync;
  #absent: Set<string> | undefined;
  #whyEmpty: Promise<string | undefined> | undefined;

  constructor(sync: Sync) {
    this.#sync = sync;
  }

  take({ paths, absent = [], verified, sourceSeen }: PassReport): void {
    if (this.#absent) for (const path of paths) this.#absent.delete(path);
    // An audit entry can name any path at all.
    if (absent.length === 0 || !(verified || sourceSeen)) return;
    this.#absent ??= new Set();
    for (const path of absent) this.#absent.add(path);
  }

  /** The cause of an empty sync takes calls to find, and is otherwise found once. */
  forgetCause(): void {
    this.#whyEmpty = undefined;
  }

  of(listing: Listing): number {
    // With no target chosen it makes no pass, and would not learn that its source is back.
    if (this.#sync.routes.some(({ fansOut }) => fansOut)) return listing.listed;
    for (const path of this.#absent ?? []) if (!wasListed(listing, path)) this.#absent?.delete(path);
    return listing.listed - (this.#absent?.size ?? 0);
  }

  async explained(listing: Listing, signal: AbortSignal): Promise<LaneResult> {
    const secrets = this.of(listing);
    if (secrets > 0) return { secrets };
    this.#whyEmpty ??= this.#sync.explainEmpty?.(signal);
    return { secrets, whyEmpty: await this.#whyEmpty };
  }
}
