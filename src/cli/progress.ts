const REDRAW_MS = 100;
const BAR_WIDTH = 30;

/** A bar on standard error, drawn only on a terminal. */
export class Progress {
  readonly #shown = process.stderr.isTTY && process.env.TERM !== 'dumb';
  #total = 0;
  #done = 0;
  #drawnAt = 0;

  readonly expect = (targets: number): void => {
    this.#total += targets;
  };

  step(): void {
    this.#done++;
    if (!this.#shown || performance.now() - this.#drawnAt < REDRAW_MS) return;
    this.#drawnAt = performance.now();
    const done = Math.min(this.#done, this.#total);
    const filled = Math.round((BAR_WIDTH * done) / Math.max(1, this.#total));
    process.stderr.write(`\r\x1b[K[${'#'.repeat(filled).padEnd(BAR_WIDTH, '.')}] ${done}/${this.#total}`);
  }

  clear(): void {
    if (this.#shown) process.stderr.write('\r\x1b[K');
  }
}
