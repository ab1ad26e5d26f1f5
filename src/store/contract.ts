// What the service keeps. Nothing here ever holds a secret value or a credential.
import type { SharedRates } from '../base/rates/allowance.js';
import type { HintBatch, HintSink } from '../model/hint.js';
import type { Claim } from '../model/records.js';

export interface Subscription {
  /** Takes nothing more, and waits for what is being handled. */
  stop(): Promise<void>;
}

export const DEFAULT_MAX_BATCHES = 1_000_000;

/** How many batches one consumer handles at once. */
export const CONSUMER_WINDOW = 512;

/** Delivers each batch at least once, in no promised order. */
export interface HintQueue extends HintSink {
  /**
   * A batch leaves the queue when `handle` resolves. If that rejects, or the process dies first, it is
   * delivered again. A message that cannot be read is set aside and reported to `StoreOptions.onUnreadable`.
   */
  consume(handle: (batch: HintBatch) => Promise<void>): Subscription;
  /** Batches not yet handled. */
  depth(): Promise<number>;
}

export interface TakenJob {
  readonly body: string;
  /** Removes the job, unless its key has been parked again since it was taken. Call it exactly once. */
  done(): Promise<void>;
  /** Instead of `done`: leaves the job to be taken again. */
  giveBack(): void;
}

/**
 * Work that a destination could not take yet, in named lines. It lets the queue move on
 * past a destination that is down, with nothing held in memory.
 */
export interface Backlog {
  /** Durable. Replaces the line's job of the same key. Lines and keys are made of `[A-Za-z0-9_-]`. */
  park(line: string, key: string, body: string, delayMs: number): Promise<void>;
  /** Up to `max` jobs that are due. No one else gets them unless this process dies. */
  take(line: string, max: number): Promise<TakenJob[]>;
  /** The lines that hold any job, taken or not, with how many. Cheap: it is asked several times a second. */
  sizes(): Promise<ReadonlyMap<string, number>>;
  discard(line: string): Promise<void>;
}

export interface Lock {
  /** False once it may have passed to another process. Asked before each write. */
  held(): boolean;
  release(): Promise<void>;
}

export interface LedgerReader {
  claimsOn(target: string): Promise<readonly Claim[]>;
  /** Each of one sync's claims, with its target. */
  claimsOf(sync: string): AsyncIterable<readonly [target: string, claim: Claim]>;
  /** The syncs that have claims, and perhaps some that had. It may be slow. */
  claimants(): Promise<string[]>;
  note(key: string): Promise<string | undefined>;
}

/** Who wrote what. Targets are made of `[A-Za-z0-9_-]`; sync ids and note keys are any short text. */
export interface Ledger extends LedgerReader {
  /** Waits until no one else, in any process, holds the target. Rejects when `signal` aborts. */
  lock(target: string, signal: AbortSignal): Promise<Lock>;
  /** Replaces the target's claims, under its lock. `before` is what it held, for keeping indexes. */
  setClaims(target: string, claims: readonly Claim[], before: readonly Claim[]): Promise<void>;
  /** Small facts that outlive a restart, such as which failure was last announced. */
  setNote(key: string, text: string | undefined): Promise<void>;
}

/** What the workers on one shared ledger use to act as one service. */
export interface Coordination {
  /** Calls back on each change. At most one process leads; another takes over when it stops or dies. */
  campaign(onChange: (leading: boolean) => void): Subscription;
  /** To every listener, this process's too. Best effort: a sweep makes up for what is lost. */
  broadcast(message: string): void;
  listen(onMessage: (message: string) => void): Subscription;
  readonly rates: SharedRates;
}

export interface Store {
  readonly queue: HintQueue;
  readonly backlog: Backlog;
  readonly ledger: Ledger;
  /** Keys the ledger's digests. Never kept in a shared store. */
  readonly digestKey: Buffer;
  /** Present when other processes work on the same ledger. */
  readonly coordination?: Coordination | undefined;
  /** Why the store cannot take work just now, in words fit to show, or undefined when it can. */
  fault(): string | undefined;
  /** While there is a fault: true if the store is in reach and may be draining, so a restart would only harm. */
  onlyLacksRoom?(): boolean;
  close(): Promise<void>;
}

export interface StoreOptions {
  onUnreadable(what: string): void;
}
