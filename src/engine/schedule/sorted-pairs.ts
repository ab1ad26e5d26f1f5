/** Together they fill the 53 bits in which a double is exact. */
export const MAX_KEY = 2 ** 29;
const MAX_VALUE = 2 ** 24;

/** Pairs of whole numbers in the order of their keys, at eight bytes a pair. */
export class SortedPairs {
  size = 0;
  readonly #pairs: Float64Array;

  constructor(room: number) {
    this.#pairs = new Float64Array(room);
  }

  /** Call `sort` after the last. */
  add(key: number, value: number): void {
    this.#pairs[this.size++] = key * MAX_VALUE + value;
  }

  sort(): void {
    this.#pairs.subarray(0, this.size).sort();
  }

  /** -1 past either end. */
  keyAt(place: number): number {
    return place >= 0 && place < this.size ? Math.floor((this.#pairs[place] ?? 0) / MAX_VALUE) : -1;
  }

  valueAt(place: number): number {
    return (this.#pairs[place] ?? 0) % MAX_VALUE;
  }

  /** The place of the first pair with a greater key, or `size`. */
  placeAfter(key: number): number {
    let [low, high] = [0, this.size];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.keyAt(middle) > key) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
