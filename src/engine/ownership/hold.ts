import { type TextSet, withRoomFor } from '../../base/text-set.js';
import type { HeldDeletes } from '../../model/events.js';
import type { SourceRecord } from '../../model/records.js';
import type { Digests } from '../plan/digests.js';

/** A sweep may always remove this many copies. */
const ALWAYS_ALLOWED = 10;

/** A removal that the gate did not let through. */
export interface Deferred {
  /** The source path that is absent, or the name of the target that is no longer chosen. */
  readonly subject: string;
  readonly record: SourceRecord;
  readonly held: boolean;
}

export interface Judgement {
  /** The subjects to hold. Any other may go. */
  readonly subjects: ReadonlySet<string>;
  /** Undefined when there are none. The code stands for this very set. */
  readonly held: HeldDeletes | undefined;
}

/**
 * Stops a sweep from removing most of what a sync wrote, which is what a restored Vault would ask for. It counts
 * copies (one source at one target) over all the sync's destinations, but needs the findings of only one of
 * them, so that a slow destination holds up no other's deletes.
 */
export class Census {
  readonly #subjects: TextSet;
  /** These three go by a subject's number. */
  #copiesOf: Uint32Array = new Uint32Array(0);
  readonly #unlisted = new Set<number>();
  readonly #held = new Set<number>();
  #total = 0;

  /** `subjects` gives each subject a number, and gains those that it lacks. */
  constructor(subjects: TextSet) {
    this.#subjects = subjects;
  }

  get holdsAny(): boolean {
    return this.#held.size > 0;
  }

  /** `missing` says that the listing already shows the subject to be due for removal. */
  count(subject: string, record: SourceRecord, missing: boolean): void {
    if (record.removal === 'cleared') return;
    this.#total++;
    const index = this.#subjects.add(subject);
    this.#copiesOf = withRoomFor(index, this.#copiesOf);
    this.#copiesOf[index] = (this.#copiesOf[index] ?? 0) + 1;
    if (missing) this.#unlisted.add(index);
    if (record.removal === 'held') this.#held.add(index);
  }

  wasHeld(subject: string): boolean {
    return this.#held.has(this.#subjects.indexOf(subject));
  }

  judge(deferred: readonly Deferred[], digests: Digests): Judgement {
    const unlisted = [...this.#unlisted].map((index) => this.#subjects.at(index));
    const due = [...new Set([...deferred.map(({ subject }) => subject), ...unlisted])].sort();
    const heldNow = new Set(deferred.filter(({ held }) => held).map(({ subject }) => subject));
    const mass = this.#copies(due) > Math.max(ALWAYS_ALLOWED, this.#total / 2);
    const subjects = mass ? due : due.filter((subject) => heldNow.has(subject) || this.wasHeld(subject));
    if (subjects.length === 0) return { subjects: new Set(), held: undefined };

    // With the mounts, so that a code left in a manifest does not confirm the next replacement too.
    const mounts = [...new Set(deferred.flatMap(({ record }) => record.mount ?? []))].sort();
    const digest = Buffer.from(digests.ofText(JSON.stringify([subjects, mounts])), 'base64url');
    const count = this.#copies(subjects);
    const held = {
      count,
      of: Math.max(count, this.#total),
      code: `${count}-${digest.toString('hex', 0, 4)}`,
    };
    return { subjects: new Set(subjects), held };
  }

  #copies(subjects: readonly string[]): number {
    return subjects.reduce((sum, subject) => sum + (this.#copiesOf[this.#subjects.indexOf(subject)] || 1), 0);
  }
}
