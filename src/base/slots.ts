interface Slot {
  readonly since: number;
}

/** Limits how much runs at once, first come first served. */
export class Slots {
  readonly #waiting: ((slot: Slot) => void)[] = [];
  /** The oldest first. */
  readonly #taken = new Set<Slot>();
  readonly #count: number;
  readonly #slotLimitMs: number | undefined;
  #timer: NodeJS.Timeout | undefined;

  /** With `slotLimitMs`, a task that takes longer goes on without its slot, so hung ones starve no other. */
  constructor(count: number, slotLimitMs?: number) {
    this.#count = count;
    this.#slotLimitMs = slotLimitMs;
  }

  get hasFree(): boolean {
    return this.#taken.size < this.#count;
  }

  async run<T>(task: () => Promise<T>): Promise<T> {
    const slot = this.hasFree ? this.#take() : await this.#wait();
    try {
      return await task();
    } finally {
      this.#release(slot);
    }
  }

  #take(): Slot {
    const slot = { since: performance.now() };
    this.#taken.add(slot);
    return slot;
  }

  #wait(): Promise<Slot> {
    return new Promise((resolve) => {
      this.#waiting.push(resolve);
      this.#watchOldest();
    });
  }

  #release(slot: Slot): void {
    if (this.#taken.delete(slot)) this.#waiting.shift()?.(this.#take());
  }

  /** Only while someone waits, so that a task which meets no crowd costs no timer. */
  #watchOldest(): void {
    const limitMs = this.#slotLimitMs;
    if (this.#timer || limitMs === undefined || this.#waiting.length === 0) return;
    const [oldest] = this.#taken;
    if (!oldest) return;
    const overdue = (): void => {
      this.#timer = undefined;
      const cutoff = performance.now() - limitMs;
      for (const slot of [...this.#taken]) if (slot.since <= cutoff) this.#release(slot);
      this.#watchOldest();
    };
    this.#timer = setTimeout(overdue, Math.max(1, oldest.since + limitMs - performance.now()));
  }
}

/** Runs `task` on each item, `count` at a time, until the items end or `signal` aborts. */
export async function forEachAtOnce<T>(
  items: Iterable<T>,
  count: number,
  signal: AbortSignal,
  task: (item: T) => Promise<void>,
): Promise<void> {
  const iterator = items[Symbol.iterator]();
  const work = async (first: IteratorResult<T>): Promise<void> => {
    for (let next = first; !next.done && !signal.aborted; next = iterator.next()) await task(next.value);
  };
  const workers: Promise<void>[] = [];
  while (workers.length < count) {
    const first = iterator.next();
    if (first.done) break;
    workers.push(work(first));
  }
  const results = await Promise.allSettled(workers);
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}
