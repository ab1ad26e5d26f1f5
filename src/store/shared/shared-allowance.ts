import { pause } from '../../base/backoff.js';
import { type Allowance, type Rate, TokenBucket } from '../../base/rates/allowance.js';
import { encodeStored } from '../../model/records.js';
import { type Demand, type Draw, draw, lifeMs, recordAt } from './rate-record.js';

/**
 * At a high rate a process keeps some calls at hand, so that few have to ask the store: those of a fiftieth of a
 * second, and at most a tenth of the burst. The stored bucket is smaller by what this many processes can keep.
 */
const KEEPERS = 5;
/** Calls that were drawn for someone who then left are not kept for long. */
const DRAWN_KEPT_MS = 100;
/** While the store cannot count, each process takes this share of the rate. */
const SHARE_WHEN_ALONE = 1 / 4;
const TRY_AGAIN_MS = 1000;
/** Waits are stretched by up to this much, so that no process always comes first. */
const JITTER = 0.1;
const MAX_JITTER_MS = 25;
const OUTRUN_WAIT_MS = 5;
/** Calls that were in flight together are refused together, and that is one pause. */
const SAME_PAUSE_MS = 100;

/** One small record, as it was just read. */
export interface Cell {
  readonly text: string | undefined;
  /** By the server's clock, so that the workers' need not agree. */
  readonly nowMs: number;
  /** False if another process has changed it since. The server may forget it after `lifeMs`. */
  replace(text: string, lifeMs: number): Promise<boolean>;
}

export interface AllowanceLink {
  read(): Promise<Cell>;
  onPause(ms: number): void;
  broadcastPause(ms: number): void;
  /** Told after each draw: of the error, if the store could not count it. */
  onDraw(error?: unknown): void;
}

/** One process's share of a bucket that is kept in the store. */
export class SharedAllowance implements Allowance {
  readonly #link: AllowanceLink;
  readonly #rate: Rate;
  readonly #spare: number;
  readonly #alone: TokenBucket;
  #atHand = 0;
  #drawnAt = 0;
  #announcedUntil = 0;

  constructor({ perSecond, burst }: Rate, link: AllowanceLink) {
    this.#link = link;
    this.#spare = Math.floor(Math.min(perSecond / 50, burst / 10));
    this.#rate = { perSecond, burst: burst - KEEPERS * this.#spare };
    this.#alone = new TokenBucket({
      perSecond: perSecond * SHARE_WHEN_ALONE,
      burst: Math.max(1, burst * SHARE_WHEN_ALONE),
    });
  }

  spend(): boolean {
    if (performance.now() > this.#drawnAt + DRAWN_KEPT_MS) this.#atHand = Math.min(this.#atHand, this.#spare);
    if (this.#atHand === 0) return false;
    this.#atHand--;
    return true;
  }

  async refill(waiting: number, urgent: boolean): Promise<number> {
    const { granted, waitMs, pausedMs } = await this.#draw({ waiting, spare: this.#spare, urgent }).catch(
      (error: unknown) => this.#drawAlone(waiting, error),
    );
    this.#atHand += granted;
    this.#drawnAt = performance.now();
    if (pausedMs > 0) this.#link.onPause(pausedMs);
    return waitMs + Math.random() * Math.min(waitMs * JITTER, MAX_JITTER_MS);
  }

  /** Those that run are told at once. The record is for one that starts later, or misses the message. */
  announcePause(ms: number): void {
    const until = performance.now() + ms;
    if (until < this.#announcedUntil + SAME_PAUSE_MS) return;
    this.#announcedUntil = until;
    this.#link.broadcastPause(ms);
    this.#storePause(until).catch(() => {});
  }

  async #draw(demand: Demand): Promise<Draw> {
    const { text, nowMs, replace } = await this.#link.read();
    const drawn = draw(recordAt(nowMs, text, this.#rate), this.#rate, demand);
    if (!drawn.next) return drawn;
    const stored = await replace(encodeStored(drawn.next), lifeMs(drawn.next, this.#rate));
    this.#link.onDraw();
    return stored ? drawn : { granted: 0, waitMs: Math.random() * OUTRUN_WAIT_MS, pausedMs: 0 };
  }

  async #drawAlone(waiting: number, error: unknown): Promise<Draw> {
    this.#link.onDraw(error);
    let granted = 0;
    while (granted < waiting && this.#alone.spend()) granted++;
    const waitMs = granted < waiting ? Math.min(await this.#alone.refill(), TRY_AGAIN_MS) : 0;
    return { granted, waitMs, pausedMs: 0 };
  }

  async #storePause(until: number): Promise<void> {
    while (performance.now() < until) {
      const { text, nowMs, replace } = await this.#link.read();
      const record = recordAt(nowMs, text, this.#rate);
      record.pausedUntilMs = Math.max(record.pausedUntilMs, record.atMs + until - performance.now());
      if (await replace(encodeStored(record), lifeMs(record, this.#rate))) return;
      await pause(Math.random() * OUTRUN_WAIT_MS);
    }
  }
}
