import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import type { PassReport } from '../../model/events.js';
import { decodeJob, encodeJob, type Job } from '../../model/job.js';
import { lineOf } from '../../model/lines.js';
import { decodeStored, encodeStored, FORMAT_VERSION } from '../../model/records.js';
import { type Route, recoverName, storableName } from '../../model/sync.js';
import type { Backlog } from '../../store/contract.js';
import type { PassOutcome } from '../deliver/pass.js';
import { BacklogDrain } from './backlog-drain.js';
import type { BacklogPoller } from './backlog-poller.js';

/** Jobs travel in bundles, which spares the store three calls for each. */
const BUNDLE_SIZE = 8;
const BUNDLE_WAIT_MS = 50;
/** A worker holds this many jobs for each of its slots, so that no slot is idle while it asks for more. */
const TAKEN_PER_SLOT = 2;
const MAX_PATHS = 100;
const REVIEW_MS = 1000;
const LONGEST_WAIT_MS = 600_000;

const bundleSchema = z.object({
  v: z.literal(FORMAT_VERSION),
  manifest: z.string(),
  errands: z.array(z.object({ id: z.string(), job: z.string() })),
});

type Errand = z.infer<typeof bundleSchema>['errands'][number];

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
  readonly #bundleSize: number;
  readonly #bundle: Errand[] = [];
  #bundleTimer: NodeJS.Timeout | undefined;
  #review: NodeJS.Timeout | undefined;

  constructor(options: ErrandsOptions) {
    const { route, backlog, concurrency, stopping } = options;
    this.#options = options;
    this.#bundleSize = Math.min(BUNDLE_SIZE, concurrency);
    const bundlesTaken = Math.ceil((TAKEN_PER_SLOT * concurrency) / this.#bundleSize);
    this.drain = new BacklogDrain(
      lineOf(route, 'sweep'),
      { backlog, stopping, concurrency: bundlesTaken },
      (body) => this.#runBundle(body).then(() => 'settled'),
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
    const id = randomUUID();
    return new Promise((resolve, reject) => {
      this.#lent.set(id, {
        settle: (report) => settle(report).then(resolve, reject),
        sinceMs: Infinity,
        seenGone: false,
      });
      this.#review ??= setInterval(() => this.#takeBackLost(), REVIEW_MS);
      this.#bundle.push({ id, job: encodeJob(this.#options.route, job).body });
      if (this.#bundle.length === this.#bundleSize) void this.#storeBundle();
      else this.#bundleTimer ??= setTimeout(() => void this.#storeBundle(), BUNDLE_WAIT_MS);
    });
  }

  hear(report: PassReport): void {
    if (report.errand) void this.#settle(report.errand.id, report);
  }

  takeAllBack(): void {
    this.#closeBundle();
    for (const id of [...this.#lent.keys()]) void this.#settle(id, undefined);
  }

  #closeBundle(): Errand[] {
    clearTimeout(this.#bundleTimer);
    this.#bundleTimer = undefined;
    return this.#bundle.splice(0);
  }

  async #storeBundle(): Promise<void> {
    const { manifest, backlog } = this.#options;
    const errands = this.#closeBundle();
    try {
      await backlog.park(this.drain.line, randomUUID(), encodeStored({ manifest, errands }), 0);
    } catch {
      for (const { id } of errands) void this.#settle(id, undefined);
      return;
    }
    for (const { id } of errands) {
      const lent = this.#lent.get(id);
      if (lent) lent.sinceMs = performance.now();
    }
    this.drain.wake();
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

  async #runBundle(body: string): Promise<void> {
    const { route, manifest, runFor } = this.#options;
    const bundle = decodeStored(bundleSchema, body);
    // Under another version of the manifest it would write, or find in order, the wrong thing.
    if (bundle?.manifest !== manifest) return;
    const run = async (errand: Errand): Promise<void> => {
      if (this.#lent.has(errand.id)) return this.#settle(errand.id, undefined);
      const job = decodeJob(route, errand.job);
      if (typeof job !== 'string') await runFor(errand.id, job);
    };
    await Promise.all(bundle.errands.map(run));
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
