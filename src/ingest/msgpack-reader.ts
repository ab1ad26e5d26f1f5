import { Unpackr } from 'msgpackr/unpack';
import { isFields } from './audit-entry.js';
import type { EntryReader, ReaderOptions } from './entry-reader.js';
import { reportRecord } from './json-reader.js';
import { type EntryLimit, MAX_NESTING } from './limits.js';
import { ARRAY, EXTENSION, FIXED_SIZE, HEADER_BYTES, KIND, LENGTH_BYTES, MAP } from './msgpack-types.js';
import { PartialRecord } from './partial-record.js';
import { ReadScreen } from './read-screen.js';

/** Fluent Bit's `[[time, metadata], record]` whose seconds are -1 or -2: the start or end of a group. */
const GROUP_MARKER = /^\x92\x92(?:(?:\xd7\0|\xc7.\0|\xce|\xd2)\xff{3})?[\xfe\xff]/s;
const GROUP_MARKER_BYTES = 9;
const EVENT_TIME_EXTENSION = 0;
const TIMESTAMP_EXTENSION = 0xff;

const isForeignExtension = (extension: number | undefined): boolean =>
  extension !== EVENT_TIME_EXTENSION && extension !== TIMESTAMP_EXTENSION;

const unpackr = new Unpackr({ useRecords: false, mapsAsObjects: true, int64AsType: 'number' });

/** Reads a run of msgpack records. It finds their ends itself, so that only whole, bounded ones are unpacked. */
export class MsgpackReader implements EntryReader {
  readonly #options: ReaderOptions;
  readonly #record = new PartialRecord();
  /** Values still to come in the innermost open map or array, and in each of those around it. */
  #valuesLeft = 0;
  readonly #outerValuesLeft: number[] = [];
  #payloadLeft = 0;
  /** The start of a value's header that the last chunk cut through. It is read again with the next. */
  #cutHeader: Buffer | undefined;
  #isOpen = false;
  /** msgpackr gives some extensions meanings of its own, such as shared references. No shipper sends them. */
  #hasForeignExtension = false;
  #inGarbage = false;

  constructor(options: ReaderOptions) {
    this.#options = options;
  }

  write(bytes: Buffer): void {
    const chunk = this.#cutHeader ? Buffer.concat([this.#cutHeader, bytes]) : bytes;
    this.#cutHeader = undefined;
    const screen = this.#options.parseAll ? undefined : new ReadScreen(chunk);
    let at = 0;
    while (at < chunk.length) {
      const start = at;
      const isResumed = this.#isOpen;
      if (!isResumed && !this.#startsRecord(chunk[at] ?? 0)) {
        at++;
        continue;
      }
      at = this.#scan(chunk, at);
      if (this.#isOpen) {
        this.#record.keep(chunk.subarray(start, at));
        if (at < chunk.length) this.#cutHeader = chunk.subarray(at);
        return;
      }
      const record = this.#record.finish(chunk.subarray(start, at));
      if (typeof record === 'string' || !screen) this.#report(record, false);
      else
        this.#report(
          record,
          isResumed ? new ReadScreen(record).isRead(0, record.length) : screen.isRead(start, at),
        );
    }
  }

  end(): void {
    if (!this.#isOpen) return;
    const record = this.#record.finish();
    this.#options.found(typeof record === 'string' ? record : 'malformed');
  }

  /** A run of bytes that start no map or array counts as one malformed entry. */
  #startsRecord(type: number): boolean {
    const isContainer = KIND[type] === MAP || KIND[type] === ARRAY;
    if (!isContainer && !this.#inGarbage) this.#options.found('malformed');
    this.#inGarbage = !isContainer;
    return isContainer;
  }

  /** Returns where the record ends, or else how far it could read. Its state is in locals meanwhile, for speed. */
  #scan(chunk: Buffer, from: number): number {
    const outer = this.#outerValuesLeft;
    const end = chunk.length;
    let left = this.#isOpen ? this.#valuesLeft : 1;
    let at = from + this.#payloadLeft;
    for (;;) {
      while (left === 0 && outer.length > 0) left = outer.pop() ?? 0;
      if (left === 0 || at >= end) break;
      const type = chunk[at] ?? 0;
      // Most values are short strings.
      if (type >= 0xa0 && type < 0xc0) {
        at += 1 + type - 0xa0;
        left--;
        continue;
      }
      const headerEnd = at + (HEADER_BYTES[type] ?? 1);
      if (headerEnd > end) break;
      let size = FIXED_SIZE[type] ?? 0;
      for (let byte = 1; byte <= (LENGTH_BYTES[type] ?? 0); byte++)
        size = size * 256 + (chunk[at + byte] ?? 0);
      at = headerEnd;
      left--;
      const kind = KIND[type];
      if (kind === MAP || kind === ARRAY) {
        const values = kind === MAP ? size * 2 : size;
        this.#record.opened(outer.length + 1);
        // Past the limit only the record's end matters, so deeper levels share one counter.
        if (outer.length >= MAX_NESTING) left += values;
        else {
          outer.push(left);
          left = values;
        }
      } else {
        if (kind === EXTENSION) this.#hasForeignExtension ||= isForeignExtension(chunk[at - 1]);
        at += size;
      }
    }
    this.#valuesLeft = left;
    this.#payloadLeft = Math.max(0, at - end);
    this.#isOpen = left > 0 || at > end;
    return Math.min(at, end);
  }

  #report(record: Buffer | EntryLimit, isRead: boolean): void {
    const isForeign = this.#hasForeignExtension;
    this.#hasForeignExtension = false;
    if (typeof record === 'string') this.#options.found(record);
    else if (isForeign) this.#options.found('malformed');
    else if (isRead) this.#options.found('ignored');
    else if (!GROUP_MARKER.test(record.toString('latin1', 0, GROUP_MARKER_BYTES))) {
      reportRecord(unpackRecord(record), this.#options, 0);
    }
  }
}

function unpackRecord(bytes: Buffer): unknown {
  try {
    const value: unknown = unpackr.unpack(bytes);
    const hasTime = Array.isArray(value) && value.length === 2 && !isFields(value[0]);
    return hasTime ? value[1] : value;
  } catch {
    return undefined;
  }
}
