/** Finds the items filed under any prefix of a text, at a cost that does not grow with their number. */
export class PrefixIndex<T> {
  readonly #byPrefix = new Map<string, T[]>();
  /** In order, so that those with a common start stand together. */
  readonly #prefixes: string[] = [];
  readonly #lengths = new Set<number>();

  add(prefix: string, item: T): void {
    const items = this.#byPrefix.get(prefix);
    if (items) items.push(item);
    else {
      this.#byPrefix.set(prefix, [item]);
      this.#prefixes.splice(this.#placeOf(prefix), 0, prefix);
    }
    this.#lengths.add(prefix.length);
  }

  remove(prefix: string, unwanted: (item: T) => boolean): void {
    const kept = this.#byPrefix.get(prefix)?.filter((item) => !unwanted(item)) ?? [];
    if (kept.length > 0) this.#byPrefix.set(prefix, kept);
    else if (this.#byPrefix.delete(prefix)) this.#prefixes.splice(this.#placeOf(prefix), 1);
  }

  find(text: string): T[] {
    const found: T[] = [];
    for (const length of this.#lengths) {
      const items = length <= text.length ? this.#byPrefix.get(text.slice(0, length)) : undefined;
      if (items) for (const item of items) found.push(item);
    }
    return found;
  }

  /** The items filed under a prefix that starts with `text`. */
  findBelow(text: string): T[] {
    const found: T[] = [];
    for (let place = this.#placeOf(text); ; place++) {
      const prefix = this.#prefixes[place];
      if (!prefix?.startsWith(text)) return found;
      for (const item of this.#byPrefix.get(prefix) ?? []) found.push(item);
    }
  }

  /** How many prefixes come before `text`. */
  #placeOf(text: string): number {
    let [low, high] = [0, this.#prefixes.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.#prefixes[middle] ?? '') < text) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
