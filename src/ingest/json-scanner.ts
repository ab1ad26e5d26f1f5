import { MAX_NESTING } from './limits.js';
import type { PartialRecord } from './partial-record.js';

export const LINE_FEED = 0x0a;
export const SPACE = 0x20;
export const COMMA = 0x2c;
export const OPEN_ARRAY = 0x5b;
export const CLOSE_ARRAY = 0x5d;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;
const QUOTE = 0x22;
const COLON = 0x3a;
const BACKSLASH = 0x5c;

const STRING = String.raw`"[^"\\\n]*(?:\\[^\n][^"\\\n]*)*"`;
const PUNCTUATION = String.raw`[^"{}[\]\n]*`;
const containerPattern = (levels: number): string =>
  `[{[]${PUNCTUATION}(?:(?:${STRING}${levels > 1 ? `|${containerPattern(levels - 1)}` : ''})${PUNCTUATION})*[}\\]]`;
/** No two branches start alike, so it runs in linear time, also when it fails. */
const SHALLOW_OBJECT = new RegExp(containerPattern(10), 'y');
/** Bounds the stack that a match can use. */
const MAX_MATCHED_TEXT = 256 * 1024;

/** Where JsonScanner would close the object at `start`, found faster. Only for shallow objects on one line. */
export function shallowObjectEnd(text: string, start: number): number | undefined {
  if (text.length > MAX_MATCHED_TEXT) return undefined;
  SHALLOW_OBJECT.lastIndex = start;
  return SHALLOW_OBJECT.test(text) ? SHALLOW_OBJECT.lastIndex : undefined;
}

/**
 * Finds where a JSON object ends, across chunks. It checks the grammar only where a new line starts,
 * which is enough to tell a pretty-printed object from a truncated line with another line after it.
 */
export class JsonScanner {
  /** `cut` means that the object broke off at the end of a line. */
  state: 'open' | 'closed' | 'cut' = 'closed';
  readonly #record: PartialRecord;
  readonly #oneLine: boolean;
  readonly #openers: number[] = [];
  #depth = 0;
  #inString = false;
  #escaped = false;
  #atLineStart = false;
  #lastToken = 0;

  constructor(record: PartialRecord, oneLine: boolean) {
    this.#record = record;
    this.#oneLine = oneLine;
  }

  /** Reads on from `from`, which is a `{` unless an object is open, and returns where it stopped. */
  scan(chunk: Buffer, from: number): number {
    this.state = 'open';
    let at = from;
    while (at < chunk.length) {
      if (this.#inString) {
        at = this.#skipString(chunk, at);
        if (this.#inString) return at < chunk.length ? this.#stop('cut', at) : at;
        continue;
      }
      const byte = chunk[at] ?? 0;
      if (byte > SPACE) {
        if (this.#atLineStart && !this.#mayFollow(byte)) return this.#stop('cut', at);
        this.#atLineStart = false;
        this.#lastToken = byte;
        if (byte === QUOTE) this.#inString = true;
        else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) this.#open(byte);
        else if ((byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) && --this.#depth === 0) {
          return this.#stop('closed', at + 1);
        }
      } else if (byte === LINE_FEED) {
        if (this.#oneLine) return this.#stop('cut', at);
        this.#atLineStart = true;
      }
      at++;
    }
    return at;
  }

  /** Stops after the closing quote, at a line feed, or at the end of the chunk. */
  #skipString(chunk: Buffer, from: number): number {
    let escaped = this.#escaped;
    let at = from;
    for (; at < chunk.length; at++) {
      const byte = chunk[at];
      if (byte === LINE_FEED) break;
      if (escaped) escaped = false;
      else if (byte === BACKSLASH) escaped = true;
      else if (byte === QUOTE) {
        this.#inString = false;
        at++;
        break;
      }
    }
    this.#escaped = escaped;
    return at;
  }

  #open(byte: number): void {
    if (this.#depth < MAX_NESTING) this.#openers[this.#depth] = byte;
    this.#record.opened(++this.#depth);
  }

  #mayFollow(byte: number): boolean {
    switch (this.#lastToken) {
      case COLON:
      case OPEN_ARRAY:
        return true;
      case OPEN_OBJECT:
        return byte === QUOTE || byte === CLOSE_OBJECT;
      case COMMA:
        return byte === QUOTE || this.#openers[this.#depth - 1] === OPEN_ARRAY;
      default:
        return byte === COMMA || byte === COLON || byte === CLOSE_OBJECT || byte === CLOSE_ARRAY;
    }
  }

  #stop(state: 'closed' | 'cut', at: number): number {
    this.state = state;
    this.#depth = 0;
    this.#inString = false;
    this.#escaped = false;
    this.#atLineStart = false;
    return at;
  }
}
