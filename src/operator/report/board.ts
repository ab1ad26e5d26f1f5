import { EventEmitter } from 'node:events';
import type { Activity } from '../../engine/engine.js';
import type { Resource } from '../../manifest/resource.js';
import type { SyncStatus } from '../../manifest/status-schema.js';
import type { Sync } from '../../model/sync.js';
import type { Ledger } from '../../store/contract.js';
import { type Announcement, Announcer } from './announcer.js';
import type { Hearing } from './shipper-watch.js';
import { statusOf, type Transition } from './status.js';
import { type SyncEvent, SyncState } from './sync-state.js';

/** Reviews are spaced out, so that reporting costs a busy sync next to nothing. */
const REVIEW_MS = 20;
const BUSY_REVIEW_MS = 200;

export interface BoardOptions {
  readonly notes: Pick<Ledger, 'note' | 'setNote'>;
  activity(id: string): Activity;
  requestSweep(id: string): void;
  orphans?(id: string): number;
  /** Left out where no audit entry could arrive. */
  hearing?(sync: Sync): Hearing | undefined;
}

interface Entry {
  state: SyncState;
  readonly announcer: Announcer;
  /** Settles when what was announced before a restart has been read back. */
  recalled?: Promise<void> | undefined;
  stored?: string | undefined;
  transitions?: readonly Transition[] | undefined;
  review?: NodeJS.Timeout | undefined;
}

interface BoardEvents {
  /** The status may have changed. Raised off the delivery path, and merged. */
  changed: [id: string];
  announcement: [resource: Resource, announcement: Announcement];
}

/** The state of every sync. The one place where outcomes become status and announcements. */
export class Board extends EventEmitter<BoardEvents> {
  readonly #options: BoardOptions;
  readonly #entries = new Map<string, Entry>();
  #leading = false;

  constructor(options: BoardOptions) {
    super();
    this.#options = options;
  }

  put(resource: Resource): void {
    const known = this.#entries.get(resource.id);
    const state = new SyncState(resource, known?.state);
    const entry = Object.assign(known ?? { announcer: new Announcer() }, { state });
    entry.announcer.adopt(state);
    this.#entries.set(resource.id, entry);
    this.#reviewSoon(entry, REVIEW_MS);
  }

  remove(id: string): void {
    const entry = this.#entries.get(id);
    clearTimeout(entry?.review);
    this.#entries.delete(id);
    if (entry?.stored !== undefined && this.#leading)
      this.#options.notes.setNote(noteKey(id), undefined).catch(() => {});
  }

  /** Only the leader hears of every outcome, so only it announces. A new leader starts from what is stored. */
  setLeading(leading: boolean): void {
    this.#leading = leading;
    for (const [id, { state, review, transitions }] of this.#entries) {
      clearTimeout(review);
      const entry = { state: new SyncState(state.resource, state), announcer: new Announcer(), transitions };
      entry.state.brokenEdit = state.brokenEdit;
      this.#entries.set(id, entry);
      this.#reviewSoon(entry, REVIEW_MS);
    }
  }

  state(id: string): SyncState | undefined {
    return this.#entries.get(id)?.state;
  }

  ids(): string[] {
    return [...this.#entries.keys()];
  }

  status(id: string): SyncStatus | undefined {
    const entry = this.#entries.get(id);
    if (!entry) return undefined;
    const { sync } = entry.state.resource;
    const { activity, hearing, orphans } = this.#options;
    const status = statusOf(entry.state, activity(id), sync && hearing?.(sync), entry.transitions);
    entry.transitions = status.conditions.map(({ type, status, lastTransitionTime }) => ({
      type,
      status,
      lastTransitionTime,
    }));
    return Object.assign(status, { orphans: orphans?.(id) });
  }

  /** For a change that is no one sync's. */
  reviewAll(): void {
    for (const entry of this.#entries.values()) this.#reviewSoon(entry, BUSY_REVIEW_MS);
  }

  /** `remote` is for another worker's event, whose neighbours may still be on their way. */
  take(event: SyncEvent, remote = false): void {
    const entry = this.#entries.get(event.sync);
    if (!entry) return;
    // Routine checks never end, and a review after each would keep the workers' link and the API server busy.
    const quiet = event.type === 'pass' && event.bySweep && !entry.state.isNews(event);
    entry.state.take(event);
    if (quiet) return;
    entry.announcer.take(event, entry.state);
    if (event.type === 'sweepFinished') {
      clearTimeout(entry.review);
      entry.review = undefined;
    }
    const routine = remote || (event.type === 'pass' && (event.verified || event.failures.length > 0));
    this.#reviewSoon(entry, routine ? BUSY_REVIEW_MS : REVIEW_MS);
  }

  /** Makes the announcements that are still due. */
  async stop(): Promise<void> {
    const pending = [...this.#entries.values()].filter(({ review }) => review);
    await Promise.all(pending.map((entry) => this.#review(entry)));
    this.#leading = false;
    for (const { review } of this.#entries.values()) clearTimeout(review);
  }

  #reviewSoon(entry: Entry, delayMs: number): void {
    if (this.#leading) entry.review ??= setTimeout(() => void this.#review(entry), delayMs);
  }

  async #review(entry: Entry): Promise<void> {
    const { notes, activity, requestSweep } = this.#options;
    const { id } = entry.state.resource;
    const { announcer } = entry;
    clearTimeout(entry.review);
    entry.recalled ??= notes.note(noteKey(id)).then(
      (memory) => {
        entry.stored = memory;
        announcer.recall(memory, entry.state);
      },
      // The worst of it is a failure announced twice.
      () => {},
    );
    await entry.recalled;
    entry.review = undefined;
    if (this.#entries.get(id) !== entry || !this.#leading) return;

    const { state } = entry;
    const now = activity(id);
    const { announcements, waiting } = announcer.due(state, now);
    for (const announcement of announcements) this.emit('announcement', state.resource, announcement);
    if (waiting || now.delivering) this.#reviewSoon(entry, BUSY_REVIEW_MS);
    const lostCount = [...state.routes.values()].some(
      (route) => route.overflowedAtMs !== undefined && route.failing.size === 0,
    );
    if (lostCount && !now.sweeping && !state.listingFailure) requestSweep(id);
    this.emit('changed', id);

    const memory = announcer.memory(state);
    if (memory === entry.stored) return;
    entry.stored = memory;
    await notes.setNote(noteKey(id), memory).catch(() => {});
  }
}

const noteKey = (id: string): string => `report/${id}`;
