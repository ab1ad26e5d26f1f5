import { SyncError } from '../../base/errors.js';
import { Scope } from '../../base/scope.js';
import type { PassReport } from '../../model/events.js';
import { failureOf } from '../../model/failure.js';
import { type Job, LIVE_TERMS, newJob, type PathHint } from '../../model/job.js';
import type { Sync } from '../../model/sync.js';
import type { Lane } from './lane.js';
import { type RunSummary, RunTally } from './run-summary.js';
import { type SeeThroughOptions, seeThrough } from './see-through.js';
import type { SweepContext } from './sweep-context.js';
import { Sweeper } from './sweeper.js';

/** Runs one version of one sync: its lanes, and when asked to, its sweeps. An edit makes a new runner. */
export class Runner {
  readonly sync: Sync;
  readonly lanes: readonly Lane[];
  readonly sweeper: Sweeper;
  readonly #scope = new Scope();

  constructor(context: SweepContext) {
    this.sync = context.sync;
    this.lanes = context.lanes;
    this.sweeper = new Sweeper(context, this.#scope);
  }

  /** The live jobs that a change at `path` makes. */
  *jobsFor(path: string, hint: PathHint, hintedAtMs: number): Iterable<[Lane, Job]> {
    const paths = new Map([[path, hint]]);
    for (const lane of this.lanes) {
      for (const name of lane.namesFor(path)) yield [lane, newJob(name, paths, LIVE_TERMS, hintedAtMs)];
    }
  }

  /** For a change that was seen some other way than by the audit log. A sweep makes up for one that is lost. */
  sourceChanged(path: string): void {
    for (const [lane, job] of this.jobsFor(path, {}, Date.now())) lane.work.offer(job).catch(() => {});
  }

  /** The target may have been changed by someone else, or be newly wanted. */
  targetChanged(name: string, path: string): void {
    const job = newJob(name, new Map([[path, {}]]), { ...LIVE_TERMS, verify: true });
    for (const lane of this.lanes) lane.work.offer(job).catch(() => {});
  }

  /** Call for each of the sync's passes, on whichever worker. */
  hear(report: PassReport): void {
    this.sweeper.hear(report);
    if (report.errand) this.lanes.find(({ route }) => route.id === report.route)?.hear(report);
  }

  /** A forced sync of one path that the sync takes. It goes ahead of sweeps. */
  syncPath(path: string): Promise<RunSummary> {
    return this.#scope.run((stopping) => this.#syncPath(path, stopping));
  }

  /** No call is begun after this. Resolves when those in flight have ended. */
  async stop(): Promise<void> {
    await Promise.all([
      this.#scope.stop(),
      this.sweeper.stopSchedule(),
      ...this.lanes.map((lane) => lane.stop()),
    ]);
  }

  async #syncPath(path: string, stopping: AbortSignal): Promise<RunSummary> {
    const tally = new RunTally(this.sync, { sweeps: false });
    const terms = { ...LIVE_TERMS, verify: true, force: true };
    const options: SeeThroughOptions = {
      urgent: true,
      // One secret is never a mass delete.
      warrant: 'counted',
      oneOff: false,
      stopping,
      onOutcome: (outcome, _job, last) => tally.add(outcome, last),
    };
    try {
      const passes = this.lanes.map((lane) => {
        const names = lane.namesFor(path, (outcome) => tally.add(outcome));
        return seeThrough(
          lane,
          names.map((name) => newJob(name, new Map([[path, {}]]), terms)),
          options,
        );
      });
      await Promise.all(passes);
      if (stopping.aborted) throw new SyncError('Unavailable', 'the sync was stopped or edited meanwhile');
      return tally.summary({});
    } catch (error) {
      return tally.summary({ failure: failureOf(this.sync.pattern.text, error) });
    }
  }
}
