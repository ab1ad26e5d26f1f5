import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import type { PassReport } from '../../model/events.js';
import { decodeJob, encodeJob, type Job } from '../../model/job.js';
import { decodeStored, encodeStored, FORMAT_VERSION } from '../../model/records.js';
import { type Route, recoverName, storableName } from '../../model/sync.js';
import type { Backlog } from '../../store/contract.js';
import type { PassOutcome } from '../deliver/pass.js';
import { BacklogDrain } from './backlog-drain.js';
import type { BacklogPoller } from './backlog-poller.js';
import { lineOf } from './lines.js';

/** A worker holds this many for each of its slots, so that no slot is idle while it asks for more. */
const TAKEN_PER_SLOT = 2;
const MAX_PATHS = 100;
const REVIEW_MS = 1000;
const LONGEST_WAIT_MS = 600_000;

const errandSchema = z.object({
  v: z.literal(FORMAT_VERSION),
  id: z.string(),
  manifest: z.string(),
  job: z.string(),
});

export interface ErrandsOptions {
  readonly route: Route;
  /** Tells this version of the manifest from any other. */
  readonly manifest: string;
  readonly backlog: Backlog;
  readonly concurrency: number;
  readonly stopping: AbortSignal;
  readonly poller: Pick<BacklogPoller, 'wasEmptyAfter'>;
  /** Runs another worker's job, and has its report tell that worker so. */
  runFor(id: string, job: Job): Promise<unknown>;
}

interface Lent {
  /** Another worker's report; or with none, the job is to be run here. What it returns is waited for. */
  settle(report: PassReport | undefined): Promise<unknown>;
  /** When it was stored. */
  sinceMs: number;
  seenGone: boolean;
}

/**
 * Lends the jobs of a sweep that one lane has no room for to all the workers, this one too, through a line of
 * the backlog. Nothing is taken on trust: a job whose report does not come back is run here after all.
 */
export class Errands {
  readonly drain: BacklogDrain;
  readonly #options: ErrandsOptions;
  readonly #lent = new Map<string, Lent>();
  #review: NodeJS.Timeout | undefined;

  constructor(options: ErrandsOptions) {
    const { route, backlog, concurrency, stopping } = options;
    this.#options = options;
    this.drain = new BacklogDrain(
      lineOf(route, 'sweep'),
      {
        backlog,
        stopping,
        concurrency: TAKEN_PER_SLOT * concurrency,
        leastTaken: Math.ceil(concurrency / 2),
      },
      (body) => this.#run(body).then(() => 'settled'),
    );
  }

  get anyLent(): boolean {
    return this.#lent.size > 0;
  }

  /** The other worker has to arrive at the same name, and a message has a limit. */
  canLend({ name, paths }: Job): boolean {
    const { route, stopping } = this.#options;
    const [first] = paths.keys();
    return (
      !stopping.aborted &&
      paths.size <= MAX_PATHS &&
      recoverName(route, storableName(route, name), first) === name
    );
  }

  /** Resolves with the outcome that `settle` makes of the job's report, or of there being none. */
  lend(job: Job, settle: (report: PassReport | undefined) => Promise<PassOutcome>): Promise<PassOutcome> {
    const { route, manifest, backlog } = this.#options;
    const id = randomUUID();
    return new Promise((resolve, reject) => {
      const lent: Lent = {
        settle: (report) => settle(report).then(resolve, reject),
        sinceMs: Infinity,
        seenGone: false,
      };
      this.#lent.set(id, lent);
      this.#review ??= setInterval(() => this.#takeBackLost(), REVIEW_MS);
      backlog
        .park(this.drain.line, id, encodeStored({ id, manifest, job: encodeJob(route, job).body }), 0)
        .then(
          () => {
            lent.sinceMs = performance.now();
            this.drain.wake();
          },
          () => this.#settle(id, undefined),
        );
    });
  }

  hear(report: PassReport): void {
    if (report.errand) void this.#settle(report.errand.id, report);
  }

  takeAllBack(): void {
    for (const id of [...this.#lent.keys()]) void this.#settle(id, undefined);
  }

  async #settle(id: string, report: PassReport | undefined): Promise<void> {
    const lent = this.#lent.get(id);
    this.#lent.delete(id);
    if (this.#lent.size === 0) {
      clearInterval(this.#review);
      this.#review = undefined;
    }
    await lent?.settle(report);
  }

  async #run(body: string): Promise<void> {
    const { route, manifest, runFor } = this.#options;
    const errand = decodeStored(errandSchema, body);
    if (errand && this.#lent.has(errand.id)) return this.#settle(errand.id, undefined);
    // Under another version of the manifest it would write, or find in order, the wrong thing.
    if (errand?.manifest !== manifest) return;
    const job = decodeJob(route, errand.job);
    if (typeof job !== 'string') await runFor(errand.id, job);
  }

  /** A job that has left the line has had its report sent, which is given a moment to arrive. */
  #takeBackLost(): void {
    for (const [id, lent] of this.#lent) {
      const waitedMs = performance.now() - lent.sinceMs;
      if (lent.seenGone || waitedMs > LONGEST_WAIT_MS) void this.#settle(id, undefined);
      else lent.seenGone = this.#options.poller.wasEmptyAfter(this.drain.line, lent.sinceMs);
    }
  }
}
