const NOTHING: ReadonlyMap<never, never> = new Map<never, never>();

/** A Map for where there are thousands and most are empty. It then takes 32 bytes, and a Map 184. */
export class SparseMap<K, V> {
  #entries: Map<K, V> | undefined;

  get size(): number {
    return this.#entries?.size ?? 0;
  }

  get(key: K): V | undefined {
    return this.#entries?.get(key);
  }

  has(key: K): boolean {
    return this.#entries?.has(key) ?? false;
  }

  set(key: K, value: V): void {
    this.#entries ??= new Map();
    this.#entries.set(key, value);
  }

  delete(key: K): void {
    if (this.#entries?.delete(key) && this.#entries.size === 0) this.#entries = undefined;
  }

  keys(): IterableIterator<K> {
    return (this.#entries ?? NOTHING).keys();
  }

  values(): IterableIterator<V> {
    return (this.#entries ?? NOTHING).values();
  }

  [Symbol.iterator](): IterableIterator<[K, V]> {
    return (this.#entries ?? NOTHING).entries();
  }
}
