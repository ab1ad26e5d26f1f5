import { setImmediate as yieldTurn } from 'node:timers/promises';
import type { Database } from 'lmdb';
import type { Ledger, Lock } from '../contract.js';
import { type Claim, decodeClaims, encodeClaims, indexChanges } from '../formats.js';
import { LocalLocks } from '../local-locks.js';
import type { DataFolder } from './data-folder.js';

const PAGE_SIZE = 500;
/** Sorts after every character of a target. */
const AFTER_ALL = '~';

export class EmbeddedLedger implements Ledger {
  readonly #folder: DataFolder;
  readonly #claims: Database<string, string>;
  readonly #bySync: Database<string, [sync: string, target: string]>;
  readonly #notes: Database<string, string>;
  readonly #locks = new LocalLocks();

  constructor(folder: DataFolder) {
    this.#folder = folder;
    this.#claims = folder.table('claims');
    this.#bySync = folder.table('claims-by-sync');
    this.#notes = folder.table('notes');
  }

  lock(target: string, signal: AbortSignal): Promise<Lock> {
    return this.#locks.lock(target, signal);
  }

  async claimsOn(target: string): Promise<readonly Claim[]> {
    return decodeClaims(this.#claims.get(target));
  }

  // In pages, so that a long walk holds neither a read transaction nor the event loop.
  async *claimsOf(sync: string): AsyncIterable<readonly [string, Claim]> {
    for (let after = ''; ; await yieldTurn()) {
      const range = { start: [sync, after], end: [sync, AFTER_ALL], exclusiveStart: true, limit: PAGE_SIZE };
      const page = [...this.#bySync.getKeys(range)];
      for (const [, target] of page) {
        for (const claim of await this.claimsOn(target)) if (claim.sync === sync) yield [target, claim];
        after = target;
      }
      if (page.length < PAGE_SIZE) return;
    }
  }

  async setClaims(target: string, claims: readonly Claim[], before: readonly Claim[]): Promise<void> {
    const { added, dropped } = indexChanges(claims, before);
    await this.#folder.committed(
      this.#claims.batch(() => {
        if (claims.length > 0) this.#claims.put(target, encodeClaims(claims));
        else this.#claims.remove(target);
        for (const sync of added) this.#bySync.put([sync, target], '');
        for (const sync of dropped) this.#bySync.remove([sync, target]);
      }),
    );
  }

  async note(key: string): Promise<string | undefined> {
    return this.#notes.get(key);
  }

  async setNote(key: string, text: string | undefined): Promise<void> {
    await this.#folder.committed(text === undefined ? this.#notes.remove(key) : this.#notes.put(key, text));
  }
}
