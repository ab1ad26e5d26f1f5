/** Part of `operation`. Its first letter is the rarest in an entry, which is what makes a search quick. */
const NEEDLE = 'perat';
/** The rest of the key and a value that changes nothing: in JSON, in quoted JSON, or in msgpack. */
const READ_OPERATION = /ion(?:\\?": ?\\?"(?:read|list|scan)\\?"|\xa4(?:read|list|scan))/y;
/** Go writes `<`, `>` and `&` this way. None of them can spell a key or an operation. */
const HARMLESS_ESCAPE = /\\u00(?:3c|3e|26)/y;
const BACKSLASH = 0x5c;

/**
 * The fast path: tells a read from its bytes, without parsing.
 *
 * An entry gives a hint only through an `operation` key that holds a write. Unless a `\u` escape hides it,
 * that key is spelt out in the bytes. So a record in which every `operation` is followed by a read, and
 * which has no such escape, cannot give a hint, whatever else it holds. Anything in doubt is parsed.
 */
export class ReadScreen {
  /** One character per byte: searching a string costs less per call than searching a Buffer. */
  readonly text: string;
  #nextKey = -1;
  #nextEscape = -1;
  /** The last key stepped over. A range that starts before it must search again. */
  #passedKey = -1;

  constructor(bytes: Buffer) {
    this.text = bytes.toString('latin1');
  }

  /** Whether the range holds one read entry and no write. `start` must never fall from call to call. */
  isRead(start: number, end: number): boolean {
    if (this.#hasEscape(start, end)) return false;
    let plain = 0;
    let quoted = 0;
    if (this.#nextKey < start || this.#passedKey >= start) this.#nextKey = this.#find(NEEDLE, start);
    while (this.#nextKey < end) {
      const after = this.#nextKey + NEEDLE.length;
      READ_OPERATION.lastIndex = after;
      if (!READ_OPERATION.test(this.text)) return false;
      if (this.text.charCodeAt(after + 'ion'.length) === BACKSLASH) quoted++;
      else plain++;
      this.#passedKey = this.#nextKey;
      this.#nextKey = this.#find(NEEDLE, after);
    }
    // One of each is an entry beside its own raw line. More may be several entries, to be counted.
    return plain + quoted > 0 && plain <= 1 && quoted <= 1;
  }

  #hasEscape(start: number, end: number): boolean {
    if (this.#nextEscape < start) this.#nextEscape = this.#find('\\u', start);
    while (this.#nextEscape < end) {
      HARMLESS_ESCAPE.lastIndex = this.#nextEscape;
      if (!HARMLESS_ESCAPE.test(this.text)) return true;
      this.#nextEscape = this.#find('\\u', this.#nextEscape + 1);
    }
    return false;
  }

  #find(needle: string, from: number): number {
    const at = this.text.indexOf(needle, from);
    return at < 0 ? this.text.length : at;
  }
}
