import { type EntryLimit, MAX_ENTRY_BYTES, MAX_ENTRY_CONTAINERS, MAX_NESTING } from './limits.js';

const EMPTY = Buffer.alloc(0);

/** The record that a reader is in the middle of. Once past a limit it keeps no more bytes. */
export class PartialRecord {
  #bytes = EMPTY;
  #length = 0;
  #containers = 0;
  #exceeded: EntryLimit | undefined;

  /** Notes an object or array that opens `depth` levels down. */
  opened(depth: number): void {
    if (depth > MAX_NESTING) this.#exceeded ??= 'nesting';
    if (++this.#containers > MAX_ENTRY_CONTAINERS) this.#exceeded ??= 'entry_size';
  }

  /** Copies, so that a record sent a byte at a time costs no more memory than its size. */
  keep(part: Buffer): void {
    const length = this.#length + part.length;
    if (length > MAX_ENTRY_BYTES) this.#exceeded ??= 'entry_size';
    if (this.#exceeded) {
      this.#bytes = EMPTY;
      return;
    }
    if (length > this.#bytes.length) {
      const grown = Buffer.allocUnsafe(Math.min(length * 2, MAX_ENTRY_BYTES));
      this.#bytes.copy(grown, 0, 0, this.#length);
      this.#bytes = grown;
    }
    this.#bytes.set(part, this.#length);
    this.#length = length;
  }

  /** Ends the record with `last`, and gives its bytes or the limit it broke. */
  finish(last: Buffer = EMPTY): Buffer | EntryLimit {
    const isSplit = this.#length > 0;
    if (isSplit || last.length > MAX_ENTRY_BYTES) this.keep(last);
    const record = this.#exceeded ?? (isSplit ? this.#bytes.subarray(0, this.#length) : last);
    this.#bytes = EMPTY;
    this.#length = 0;
    this.#containers = 0;
    this.#exceeded = undefined;
    return record;
  }
}
