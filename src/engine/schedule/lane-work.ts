import { MAX_RETRY_MS } from '../../base/backoff.js';
import { Slots } from '../../base/slots.js';
import type { EngineEvent, PassReport } from '../../model/events.js';
import { decodeJob, encodeJob, type Job } from '../../model/job.js';
import { lineOf } from '../../model/lines.js';
import type { Route } from '../../model/sync.js';
import type { Backlog } from '../../store/contract.js';
import type { CallsInFlight } from '../deliver/destination-calls.js';
import type { PassOptions, PassOutcome } from '../deliver/pass.js';
import { BacklogDrain } from './backlog-drain.js';
import type { BacklogPoller } from './backlog-poller.js';
import { Errands } from './errands.js';
import { LiveJobs } from './live-jobs.js';
import { isWaitedOut } from './waited-out.js';

const TARGET_BUSY_DELAY_MS = 200;
/** Enough jobs on offer to keep about eight workers busy. */
const LENT_PER_SLOT = 16;

export interface LaneWorkOptions {
  readonly route: Route;
  /** Never throws. */
  pass(job: Job, options: PassOptions): Promise<PassOutcome>;
  readonly inFlight: Pick<CallsInFlight, 'unsettled'>;
  /** Once it has aborted, `pass` begins no call. */
  readonly controller: AbortController;
  readonly backlog: Backlog;
  readonly concurrency: number;
  /** Shared by all lanes. */
  readonly pools: { readonly urgent: Slots; readonly background: Slots };
  /** Where other workers can take part in its sweeps: the version of the manifest that they must have. */
  readonly lendsUnder: string | undefined;
  readonly poller: Pick<BacklogPoller, 'holdsJobs' | 'wasEmptyAfter'>;
  emit(event: EngineEvent): void;
  /** A pass found something that only a sweep may judge. */
  needsSweep(): void;
  onUnreadable(what: string): void;
}

export interface RunOptions extends PassOptions {
  /** The job is part of a sweep, which is run again whole if it is cut short, and judges removals itself. */
  readonly bySweep?: boolean;
  /** The id under which another worker's sweep lent the job. */
  readonly errand?: string;
  /** True when the caller will make the retry itself, so that it is not to be stored. */
  keepsRetry?(job: Job, outcome: PassOutcome): boolean;
}

/**
 * All the work of one route. Each lane has slots and a backlog of its own, so it waits on no other, and live
 * changes have slots apart from sweeps and retries, so they wait on neither.
 */
export class LaneWork {
  readonly concurrency: number;
  readonly drains: readonly BacklogDrain[];
  readonly errands: Errands | undefined;
  readonly #options: LaneWorkOptions;
  /** Live jobs that found no room, and jobs that failed. */
  readonly #overflow: BacklogDrain;
  readonly #retries: BacklogDrain;
  readonly #live: LiveJobs;
  readonly #urgent: Slots;
  readonly #background: Slots;
  /** Names that a live or parked job is on. One more would only wait for the lock, and waste a slot. */
  readonly #occupied = new Set<string>();
  readonly #passes = new Set<Promise<unknown>>();
  readonly #insured = new WeakSet<Job>();
  readonly #conclusions = new WeakMap<Job, Promise<unknown>>();

  constructor(options: LaneWorkOptions) {
    const { route, backlog, concurrency, controller, lendsUnder: manifest, poller } = options;
    const stopping = controller.signal;
    this.concurrency = concurrency;
    this.#options = options;
    this.#urgent = new Slots(concurrency);
    this.#background = new Slots(concurrency);
    const draining = { backlog, concurrency, stopping };
    this.#overflow = new BacklogDrain(lineOf(route, 'live'), draining, (body) => this.#runParked(body, true));
    this.#retries = new BacklogDrain(lineOf(route, 'retry'), draining, (body) =>
      this.#runParked(body, false),
    );
    if (manifest !== undefined)
      this.errands = new Errands({
        route,
        manifest,
        poller,
        runFor: (id, job) => this.#runErrand(id, job),
        ...draining,
      });
    this.drains = [this.#overflow, this.#retries, ...(this.errands ? [this.errands.drain] : [])];
    this.#live = new LiveJobs(concurrency, {
      canStart: (name) => this.#urgent.hasFree && !this.#occupied.has(name) && !stopping.aborted,
      run: async (job) => void (await this.#occupying(job, true)),
      spill: (job) => this.#park(this.#overflow, job, 0).then(() => this.#overflow.wake()),
      insure: (job) => this.#insure(job),
    });
  }

  /** How many jobs a sweep may have under way. */
  get sweepWidth(): number {
    return this.errands ? this.concurrency * LENT_PER_SLOT : this.concurrency;
  }

  get busy(): boolean {
    return this.#live.busy || this.#overflow.busy;
  }

  isBusyWith(name: string): boolean {
    return this.#occupied.has(name) || this.#live.isWaiting(name);
  }

  get unsettled(): boolean {
    return this.#options.inFlight.unsettled;
  }

  /** It has nothing in hand, and nothing in the backlog. */
  get idle(): boolean {
    if (this.#passes.size > 0 || this.#live.busy || this.errands?.anyLent) return false;
    return this.drains.every((drain) => drain.idle && !this.#options.poller.holdsJobs(drain.line));
  }

  /** Resolves once the live job is done or safely stored. */
  offer(job: Job): Promise<void> {
    return this.#live.offer(job);
  }

  /** Runs a job to its first outcome, for a sweep or a manual sync. */
  run(job: Job, options: RunOptions): Promise<PassOutcome> {
    const [own, shared] = options.urgent
      ? [this.#urgent, this.#options.pools.urgent]
      : [this.#background, this.#options.pools.background];
    const pass = own
      .run(() => shared.run(() => this.#options.pass(job, options)))
      .then((outcome) => {
        const conclusion = this.#conclude(job, outcome, options);
        if (outcome.retry) this.#conclusions.set(job, conclusion);
        return conclusion;
      })
      .finally(() => this.#passes.delete(pass));
    this.#passes.add(pass);
    return pass;
  }

  /**
   * For a sweep's job, which goes to all the workers if there is no room here. What another worker could not
   * settle, such as a removal, is seen again by this one: `onEarlier` hears of the first outcome.
   */
  runOrLend(job: Job, options: RunOptions, onEarlier: (outcome: PassOutcome) => void): Promise<PassOutcome> {
    const { errands } = this;
    const mustQueue = !this.#background.hasFree || errands?.anyLent;
    if (!mustQueue || !errands?.canLend(job)) return this.run(job, options);
    return errands.lend(job, async (report) => {
      const outcome = report && { report, deferred: [], wantsSweep: false };
      if (outcome && report.errand?.settles) return outcome;
      if (outcome) onEarlier(outcome);
      return this.run(job, options);
    });
  }

  /** What has not run goes to the backlog. */
  async stop(): Promise<void> {
    this.#options.controller.abort();
    this.#live.spillWaiting();
    this.errands?.takeAllBack();
    await Promise.allSettled([...this.#passes, ...this.drains.map((drain) => drain.finished())]);
  }

  #runErrand(errand: string, job: Job): Promise<PassOutcome> {
    const keepsRetry = (_job: Job, outcome: PassOutcome): boolean => isWaitedOut(job, outcome, false);
    return this.run(job, { urgent: false, bySweep: true, errand, keepsRetry });
  }

  async #occupying(job: Job, urgent: boolean): Promise<PassOutcome> {
    this.#occupied.add(job.name);
    try {
      return await this.run(job, { urgent });
    } finally {
      this.#occupied.delete(job.name);
      this.#live.advance();
    }
  }

  async #insure(job: Job): Promise<void> {
    // Once its pass has ended, the job's own retry is being stored under the same key, and is due sooner.
    const conclusion = this.#conclusions.get(job);
    if (conclusion) return void (await conclusion);
    this.#insured.add(job);
    await this.#park(this.#retries, job, MAX_RETRY_MS);
  }

  async #conclude(job: Job, outcome: PassOutcome, options: RunOptions): Promise<PassOutcome> {
    const { report, retry, wantsSweep } = outcome;
    const { bySweep, warrant, keepsRetry } = options;
    const stopped = this.#options.controller.signal.aborted;
    const interrupted = stopped && retry !== undefined;
    // After an edit, status is about the new manifest. What this pass changed is all that still holds.
    if (!stopped) this.#options.emit(bySweep ? sweepReport(job, outcome, options) : report);
    else if (report.changes.length > 0)
      this.#options.emit({ ...report, paths: [], failures: [], pending: [], remarks: [], sourcesGained: 0 });
    if (wantsSweep && !bySweep) this.#options.needsSweep();
    // It has nothing left to do, and would count as waiting work for a minute.
    if (!retry && this.#insured.has(job)) await this.#park(this.#retries, job, 0);
    // A clean-up is run again by whoever asked for it.
    if (!retry || warrant === 'asked' || (interrupted ? bySweep : keepsRetry?.(job, outcome))) return outcome;
    await (interrupted
      ? this.#park(this.#overflow, job, 0)
      : this.#park(this.#retries, retry.job, retry.delayMs));
    return outcome;
  }

  async #runParked(body: string, urgent: boolean): Promise<'failed' | 'settled'> {
    const job = decodeJob(this.#options.route, body);
    if (job === 'unreadable') this.#options.onUnreadable('backlog job');
    if (typeof job === 'string') return 'settled';
    if (this.#occupied.has(job.name)) {
      await this.#park(urgent ? this.#overflow : this.#retries, job, TARGET_BUSY_DELAY_MS);
      return 'settled';
    }
    const { retry } = await this.#occupying(job, urgent);
    // Overflow is not paced: its failures move on to the retries, and the next may be a healthy secret.
    return !urgent && retry && retry.job.failures > job.failures ? 'failed' : 'settled';
  }

  #park({ line }: BacklogDrain, job: Job, delayMs: number): Promise<void> {
    const { key, body } = encodeJob(this.#options.route, job);
    return this.#options.backlog.park(line, key, body, delayMs);
  }
}

function sweepReport(job: Job, outcome: PassOutcome, { errand, keepsRetry }: RunOptions): PassReport {
  const { report, deferred, wantsSweep, leftOrphans } = outcome;
  if (errand === undefined) return { ...report, bySweep: true };
  const leavesWork = deferred.length > 0 || wantsSweep || leftOrphans || keepsRetry?.(job, outcome);
  return { ...report, bySweep: true, errand: { id: errand, settles: !leavesWork } };
}
