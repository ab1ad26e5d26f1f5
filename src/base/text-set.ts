import { randomInt } from 'node:crypto';

const PAGE_SIZE = 16;
/** Differs in each process, so that no one can choose texts that collide. */
const SEED = randomInt(2 ** 32);

/** 32 well-mixed bits: FNV-1a, then MurmurHash3's last step. */
export function hashOf(text: string): number {
  let hash = SEED;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

/** `numbers`, or a longer copy of it, that has a place for `index`. */
export function withRoomFor(index: number, numbers: Uint32Array): Uint32Array {
  if (index < numbers.length) return numbers;
  const longer = new Uint32Array(Math.max(index + 1, 2 * numbers.length));
  longer.set(numbers);
  return longer;
}

/**
 * Texts, each numbered by when it was first added. A million paths take about a fifth of what a Set would,
 * since neighbours are kept in one string, with the start that they share written once.
 */
export class TextSet {
  size = 0;
  readonly #pages: string[] = [];
  #lastPage: string[] = [];
  #unpacked: { readonly page: number; readonly texts: readonly string[] } | undefined;
  #hashes: Uint32Array = new Uint32Array(2);
  /** A hash table of each text's number plus one. It is never over half full. */
  #table = new Uint32Array(4);

  /** The text's number. */
  add(text: string): number {
    const hash = hashOf(text);
    const place = this.#placeOf(text, hash);
    if (this.#table[place]) return this.#table[place] - 1;
    const index = this.size++;
    this.#table[place] = index + 1;
    this.#hashes = withRoomFor(index, this.#hashes);
    this.#hashes[index] = hash;
    if (this.#lastPage.push(text) === PAGE_SIZE) {
      this.#pages.push(pack(this.#lastPage));
      this.#lastPage = [];
    }
    if (2 * this.size > this.#table.length) this.#widenTable();
    return index;
  }

  /** -1 for a text that was not added. */
  indexOf(text: string): number {
    return (this.#table[this.#placeOf(text, hashOf(text))] ?? 0) - 1;
  }

  at(index: number): string {
    const page = Math.floor(index / PAGE_SIZE);
    const packed = this.#pages[page];
    if (packed === undefined) return this.#lastPage[index % PAGE_SIZE] ?? '';
    if (this.#unpacked?.page !== page) this.#unpacked = { page, texts: JSON.parse(packed) };
    const { texts } = this.#unpacked;
    return `${texts[PAGE_SIZE]}${texts[index % PAGE_SIZE]}`;
  }

  hashAt(index: number): number {
    return this.#hashes[index] ?? 0;
  }

  /** Where the text is in the table, or else the free place where it would go. */
  #placeOf(text: string, hash: number): number {
    const mask = this.#table.length - 1;
    for (let place = hash & mask; ; place = (place + 1) & mask) {
      const index = (this.#table[place] ?? 0) - 1;
      if (index < 0 || (this.#hashes[index] === hash && this.at(index) === text)) return place;
    }
  }

  #widenTable(): void {
    const table = new Uint32Array(2 * this.#table.length);
    const mask = table.length - 1;
    for (let index = 0; index < this.size; index++) {
      let place = this.hashAt(index) & mask;
      while (table[place]) place = (place + 1) & mask;
      table[place] = index + 1;
    }
    this.#table = table;
  }
}

/** What is left of each text, and last, the start that they share. */
function pack(texts: readonly string[]): string {
  let [start = ''] = texts;
  for (const text of texts) while (!text.startsWith(start)) start = start.slice(0, -1);
  return JSON.stringify([...texts.map((text) => text.slice(start.length)), start]);
}
