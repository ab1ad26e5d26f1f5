import { backoffMs, pause } from '../base/backoff.js';
import { toSyncError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { abortController } from '../base/scope.js';
import type { Channel, Notice } from './channel.js';

export const NOTICE_RETRY_WINDOW_MS = 5 * 60_000;
const MAX_WAITING_PER_CHANNEL = 100;

export type NoticeOutcome = 'sent' | 'failed' | 'dropped';

/** Sends notices apart from the syncs, in order on each channel, and gives up on one after a bounded time. */
export class Outbox {
  readonly #lines = new Map<Channel, { last: Promise<void>; waiting: number }>();
  readonly #stopping = abortController();
  readonly #dropping = abortController();
  readonly #logger: Logger;
  readonly #counted: (outcome: NoticeOutcome) => void;

  constructor(logger: Logger, counted: (outcome: NoticeOutcome) => void) {
    this.#logger = logger;
    this.#counted = counted;
  }

  /** `settle` is for a notice that is stored. It is called unless a stop leaves the notice for the next start. */
  post(channel: Channel, notice: Notice, settle?: () => void): void {
    const line = this.#lines.get(channel) ?? { last: Promise.resolve(), waiting: 0 };
    const finish = (outcome: NoticeOutcome): void => {
      this.#counted(outcome);
      settle?.();
    };
    if (line.waiting >= MAX_WAITING_PER_CHANNEL) return finish('dropped');
    const giveUpAt = Date.now() + NOTICE_RETRY_WINDOW_MS;
    line.waiting++;
    line.last = line.last.then(async () => {
      const outcome = await this.#deliver(channel, notice, giveUpAt, settle !== undefined);
      if (outcome) finish(outcome);
      if (--line.waiting === 0) this.#lines.delete(channel);
    });
    this.#lines.set(channel, line);
  }

  /** Gives what is waiting one more try, for up to `graceMs`. */
  async stop(graceMs: number): Promise<void> {
    this.#stopping.abort();
    if (graceMs === 0) this.#dropping.abort();
    void pause(graceMs, this.#dropping.signal).then(() => this.#dropping.abort());
    await Promise.all([...this.#lines.values()].map(({ last }) => last));
    this.#dropping.abort();
  }

  /** Undefined when it is left in the store. */
  async #deliver(
    channel: Channel,
    notice: Notice,
    giveUpAt: number,
    stored: boolean,
  ): Promise<NoticeOutcome | undefined> {
    for (let failures = 1; !this.#dropping.signal.aborted; failures++) {
      try {
        await channel.send(notice, this.#dropping.signal);
        return 'sent';
      } catch (thrown) {
        const { retryable, retryAfterMs = 0, message } = toSyncError(thrown);
        if (stored && retryable && this.#stopping.signal.aborted) return undefined;
        const waitMs = Math.max(retryAfterMs, backoffMs(failures));
        const again = retryable && Date.now() + waitMs < giveUpAt && !this.#stopping.signal.aborted;
        const fields = { sync: notice.about, channel: channel.label, event: notice.event, cause: message };
        if (!again) {
          this.#logger.error(fields, 'gave up on a notice');
          return 'failed';
        }
        if (failures === 1) this.#logger.warn(fields, 'could not send a notice; will retry');
        await pause(waitMs, this.#stopping.signal);
      }
    }
    return stored ? undefined : 'dropped';
  }
}
