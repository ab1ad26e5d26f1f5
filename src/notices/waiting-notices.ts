import { z } from 'zod';
import { pause } from '../base/backoff.js';
import { decodeStored, encodeStored, FORMAT_VERSION } from '../model/records.js';
import type { Ledger } from '../store/contract.js';
import { noticeEventSchema } from './schema.js';

/** With the next, this keeps a record well below the 1 MiB that NATS takes. */
const MAX_KEPT = 100;
const MAX_MESSAGE_CHARS = 2000;
const MAX_AGE_MS = 24 * 3_600_000;
const STORE_RETRY_MS = 1000;

const waitingSchema = z.object({
  event: noticeEventSchema,
  message: z.string(),
  atMs: z.number(),
  /** Those that have not had it, by name. Addresses, logins and bodies are made again from the manifest. */
  channels: z.array(z.string()),
});
const recordSchema = z.object({ v: z.literal(FORMAT_VERSION), waiting: z.array(waitingSchema) });

export type Waiting = z.infer<typeof waitingSchema>;
export type Notes = Pick<Ledger, 'note' | 'setNote'>;

/** One resource's unsent notices, kept in a note that only the leader writes. Sending never waits for it. */
export class WaitingNotices {
  /** What an earlier process or leader left. */
  readonly inherited: Promise<Waiting[]>;
  readonly #notes: Notes;
  readonly #key: string;
  readonly #ending: AbortSignal;
  #waiting: Waiting[] = [];
  /** Undefined until the note has been read, before which a write would lose what it holds. */
  #stored: { text: string | undefined } | undefined;
  #saving: Promise<unknown>;

  /** After `ending`, a call to the store that fails is not tried again. */
  constructor(notes: Notes, resourceId: string, ending: AbortSignal) {
    this.#ending = ending;
    this.#notes = notes;
    this.#key = `notices/${resourceId}`;
    this.inherited = this.#recall();
    this.#saving = this.inherited;
  }

  add(notice: Waiting): void {
    this.#waiting.push(notice);
    this.#save();
  }

  /** It was sent on that channel, or given up. */
  settle(notice: Waiting, channel: string): void {
    notice.channels = notice.channels.filter((name) => name !== channel);
    this.#waiting = this.#waiting.filter(({ channels }) => channels.length > 0);
    this.#save();
  }

  /** Call after `ending` has aborted. Resolves after one last try to store what has changed. */
  async finished(): Promise<void> {
    await this.#saving;
  }

  /** Call after `ending` has aborted. Writes nothing more, since the note is now another leader's. */
  abandon(): void {
    this.#stored = undefined;
  }

  async #recall(): Promise<Waiting[]> {
    const read = await this.#persistently(async () => ({ text: await this.#notes.note(this.#key) }));
    if (!read || this.#ending.aborted) return [];
    const { waiting = [] } = (read.text && decodeStored(recordSchema, read.text)) || {};
    const recent = waiting.filter(({ atMs }) => Date.now() - atMs < MAX_AGE_MS);
    this.#waiting.unshift(...recent);
    this.#stored = read;
    this.#save();
    return recent;
  }

  #save(): void {
    this.#saving = this.#saving.then(() => this.#persistently(() => this.#write()));
  }

  async #write(): Promise<void> {
    const waiting = this.#waiting
      .slice(-MAX_KEPT)
      .map((notice) => ({ ...notice, message: notice.message.slice(0, MAX_MESSAGE_CHARS) }));
    const text = waiting.length > 0 ? encodeStored({ waiting }) : undefined;
    const stored = this.#stored;
    if (!stored || text === stored.text) return;
    await this.#notes.setNote(this.#key, text);
    stored.text = text;
  }

  /** The store reports its own faults. */
  async #persistently<T>(call: () => Promise<T>): Promise<T | undefined> {
    for (;;) {
      try {
        return await call();
      } catch {
        if (this.#ending.aborted) return undefined;
        await pause(STORE_RETRY_MS, this.#ending);
      }
    }
  }
}
