import type { PassReport } from '../../model/events.js';
import type { PassOutcome } from '../deliver/pass.js';

const MAX_FOLLOWED = 100;

/**
 * What routine checks have found that only a count may judge. Often it is a delete whose audit entry is still on
 * its way, and that entry's pass then leaves nothing to count.
 */
export class Unexplained {
  readonly #paths = new Set<string>();
  /** There was more than is followed, or something that no entry will explain. */
  #certain = false;

  get remains(): boolean {
    return this.#certain || this.#paths.size > 0;
  }

  add({ deferred }: PassOutcome): void {
    this.#certain ||=
      deferred.length === 0 || deferred.some(({ held }) => held) || this.#paths.size > MAX_FOLLOWED;
    if (!this.#certain) for (const { record } of deferred) this.#paths.add(record.path);
  }

  /** A live pass that cannot explain a removal asks for a sweep by itself. */
  hear({ verified, absent = [] }: PassReport): void {
    if (!verified) for (const path of absent) this.#paths.delete(path);
  }
}
