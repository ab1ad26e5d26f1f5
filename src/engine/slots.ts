/** Limits how much runs at once, first come first served. */
export class Slots {
  readonly #waiting: (() => void)[] = [];
  readonly #holdLimitMs: number | undefined;
  #free: number;

  /** With `holdLimitMs`, a task that takes longer goes on without its slot, so hung ones starve no other. */
  constructor(count: number, holdLimitMs?: number) {
    this.#free = count;
    this.#holdLimitMs = holdLimitMs;
  }

  get hasFree(): boolean {
    return this.#free > 0;
  }

  async run<T>(task: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    let held = true;
    const release = (): void => {
      if (!held) return;
      held = false;
      clearTimeout(timer);
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    };
    const timer = this.#holdLimitMs === undefined ? undefined : setTimeout(release, this.#holdLimitMs);
    try {
      return await task();
    } finally {
      release();
    }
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
  const work = async (): Promise<void> => {
    for (let next = iterator.next(); !next.done && !signal.aborted; next = iterator.next())
      await task(next.value);
  };
  const results = await Promise.allSettled(Array.from({ length: count }, work));
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}
