import type { Backlog, TakenJob } from '../../store/contract.js';

/** After this many failures in a row the destination is taken to be down, and is tried a batch a second. */
const FAILURES_BEFORE_PACING = 64;
const PACE_MS = 1000;

/** Works through one line of the backlog, a few jobs at a time. */
export class BacklogDrain {
  readonly line: string;
  readonly #backlog: Backlog;
  readonly #concurrency: number;
  readonly #stopping: AbortSignal;
  readonly #handle: (body: string) => Promise<'failed' | 'settled'>;
  readonly #inHand = new Set<Promise<void>>();
  #working = 0;
  #taking = false;
  #wokenMeanwhile = false;
  #failuresInARow = 0;
  #lastTakeAt = 0;

  constructor(
    line: string,
    { backlog, concurrency, stopping }: { backlog: Backlog; concurrency: number; stopping: AbortSignal },
    handle: (body: string) => Promise<'failed' | 'settled'>,
  ) {
    this.line = line;
    this.#backlog = backlog;
    this.#concurrency = concurrency;
    this.#stopping = stopping;
    this.#handle = handle;
  }

  get busy(): boolean {
    return this.#working > 0;
  }

  get idle(): boolean {
    return this.#inHand.size === 0;
  }

  /** Takes whatever is due and there is room for. */
  wake(): void {
    const paced =
      this.#failuresInARow >= FAILURES_BEFORE_PACING && performance.now() - this.#lastTakeAt < PACE_MS;
    if (paced || this.#stopping.aborted || this.#working >= this.#concurrency) return;
    if (this.#taking) this.#wokenMeanwhile = true;
    else this.#track(this.#take());
  }

  async finished(): Promise<void> {
    while (this.#inHand.size > 0) await Promise.all(this.#inHand);
  }

  async #take(): Promise<void> {
    this.#taking = true;
    this.#wokenMeanwhile = false;
    this.#lastTakeAt = performance.now();
    // The store reports its own faults, and the next poll tries again.
    const jobs = await this.#backlog.take(this.line, this.#concurrency - this.#working).catch(() => []);
    for (const job of jobs) this.#track(this.#work(job));
    this.#taking = false;
    if (this.#wokenMeanwhile) this.wake();
  }

  async #work(job: TakenJob): Promise<void> {
    if (this.#stopping.aborted) return job.giveBack();
    this.#working++;
    const outcome = await this.#handle(job.body).catch(() => 'unstored' as const);
    this.#working--;
    this.#failuresInARow = outcome === 'settled' ? 0 : this.#failuresInARow + 1;
    if (outcome === 'unstored') {
      this.#failuresInARow = FAILURES_BEFORE_PACING;
      return job.giveBack();
    }
    this.wake();
    await job.done().catch(() => {
      this.#failuresInARow = FAILURES_BEFORE_PACING;
    });
  }

  #track(task: Promise<void>): void {
    const tracked = task.finally(() => this.#inHand.delete(tracked));
    this.#inHand.add(tracked);
  }
}
