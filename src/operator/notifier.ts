import { toSyncError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { abortController } from '../base/scope.js';
import { ownerName, type Resource } from '../manifest/resource.js';
import type { SyncStatus } from '../manifest/status-schema.js';
import type { Channel } from '../notices/channel.js';
import { noticeData } from '../notices/notice-data.js';
import { type NoticeOutcome, Outbox } from '../notices/outbox.js';
import { type Notes, type Waiting, WaitingNotices } from '../notices/waiting-notices.js';
import type { Announcement } from './report/announcer.js';

const GRACE_MS = 2000;

/** Turns an announcement into a notice on each channel that its manifest names. */
export class Notifier {
  readonly #logger: Logger;
  readonly #counted: (outcome: NoticeOutcome) => void;
  /** By resource id. */
  readonly #kept = new Map<string, WaitingNotices>();
  /** Ends the store calls of all in `#kept`. */
  #keeping = abortController();
  #outbox: Outbox;
  readonly #preparing = new Set<Promise<void>>();

  constructor(logger: Logger, counted: (outcome: NoticeOutcome) => void) {
    this.#logger = logger;
    this.#counted = counted;
    this.#outbox = new Outbox(logger, counted);
  }

  send(resource: Resource, status: SyncStatus | undefined, { event, message }: Announcement): void {
    if (!resource.notices) return;
    this.#prepare(resource, event, (channels) => {
      if (channels.size === 0) return;
      const notice = { event, message, atMs: Date.now(), channels: [...channels.keys()] };
      this.#kept.get(resource.id)?.add(notice);
      this.#post(resource, status, notice, channels);
    });
  }

  /** For the leader: sends what was left waiting for the resource, and from now on keeps its notices in `notes`. */
  resume(resource: Resource, notes: Notes, status: () => SyncStatus | undefined): void {
    if (!resource.notices || this.#kept.has(resource.id)) return;
    const kept = new WaitingNotices(notes, resource.id, this.#keeping.signal);
    this.#kept.set(resource.id, kept);
    void kept.inherited.then((notices) => {
      for (const notice of notices)
        this.#prepare(resource, notice.event, (channels) => this.#post(resource, status(), notice, channels));
    });
  }

  /** Leaves what is waiting to the next leader. */
  standDown(): void {
    this.#keeping.abort();
    this.#keeping = abortController();
    for (const kept of this.#kept.values()) kept.abandon();
    this.#kept.clear();
    void this.#outbox.stop(0);
    this.#outbox = new Outbox(this.#logger, this.#counted);
  }

  async stop(graceMs = GRACE_MS): Promise<void> {
    await Promise.all(this.#preparing);
    await this.#outbox.stop(graceMs);
    this.#keeping.abort();
    await Promise.all([...this.#kept.values()].map((kept) => kept.finished()));
  }

  #prepare(
    resource: Resource,
    event: Waiting['event'],
    use: (channels: ReadonlyMap<string, Channel>) => void,
  ): void {
    const outbox = this.#outbox;
    const onFault = (cause: string): void => {
      this.#counted('failed');
      this.#logger.error({ sync: ownerName(resource), cause }, 'cannot send some notices');
    };
    const run = async (): Promise<void> => {
      const channels = (await resource.notices?.channels(event, onFault)) ?? [];
      if (outbox === this.#outbox) use(byName(channels));
    };
    const preparing = run()
      .catch((error: unknown) => onFault(toSyncError(error).message))
      .finally(() => this.#preparing.delete(preparing));
    this.#preparing.add(preparing);
  }

  #post(
    resource: Resource,
    status: SyncStatus | undefined,
    waiting: Waiting,
    channels: ReadonlyMap<string, Channel>,
  ): void {
    if (!resource.notices) return;
    const { event, message } = waiting;
    const kept = this.#kept.get(resource.id);
    const data = noticeData(event, message, { ...resource.shown, status }, resource.notices.schema);
    for (const name of waiting.channels) {
      const channel = channels.get(name);
      const settle = kept && (() => kept.settle(waiting, name));
      if (channel) this.#outbox.post(channel, { event, message, about: ownerName(resource), data }, settle);
      else {
        this.#counted('dropped');
        settle?.();
      }
    }
  }
}

/** Names that hold no credential, and that outlast a restart and most edits. */
function byName(channels: readonly Channel[]): Map<string, Channel> {
  return new Map(
    channels.map((channel, index) => {
      const alike = channels.slice(0, index).filter(({ label }) => label === channel.label).length;
      return [`${channel.label} #${alike + 1}`, channel];
    }),
  );
}
