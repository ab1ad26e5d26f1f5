import { setMaxListeners } from 'node:events';
import { SyncError } from '../../base/errors.js';
import type { PassReport } from '../../model/events.js';
import { failureOf } from '../../model/failure.js';
import { type Job, LIVE_TERMS, newJob, type PathHint } from '../../model/job.js';
import type { Route, Sync } from '../../model/sync.js';
import type { Lane } from './lane.js';
import { type RunSummary, RunTally } from './run-summary.js';
import { type SeeThroughOptions, seeThrough } from './see-through.js';
import { Sweeper, type SweeperOptions } from './sweeper.js';

export interface RunnerOptions extends Omit<SweeperOptions, 'lanes' | 'stopping'> {
  makeLane(route: Route, stopping: AbortSignal): Lane;
}

/** Runs one version of one sync: its lanes, and when asked to, its sweeps. An edit makes a new runner. */
export class Runner {
  readonly sync: Sync;
  readonly lanes: readonly Lane[];
  readonly sweeper: Sweeper;
  readonly #stopping = new AbortController();

  constructor({ makeLane, ...options }: RunnerOptions) {
    const stopping = this.#stopping.signal;
    setMaxListeners(0, stopping);
    this.sync = options.sync;
    this.lanes = this.sync.routes.map((route) => makeLane(route, stopping));
    this.sweeper = new Sweeper({ ...options, lanes: this.lanes, stopping });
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
    for (const [lane, job] of this.jobsFor(path, {}, Date.now())) lane.offer(job).catch(() => {});
  }

  /** The target may have been changed by someone else, or be newly wanted. */
  targetChanged(name: string, path: string): void {
    const job = newJob(name, new Map([[path, {}]]), { ...LIVE_TERMS, verify: true });
    for (const lane of this.lanes) lane.offer(job).catch(() => {});
  }

  /** Call for each of the sync's passes, on whichever worker. */
  hear(report: PassReport): void {
    this.sweeper.hear(report);
    if (report.errand) this.lanes.find(({ route }) => route.id === report.route)?.errands?.hear(report);
  }

  /** A forced sync of one path that the sync takes. It goes ahead of sweeps. */
  async syncPath(path: string): Promise<RunSummary> {
    const stopping = this.#stopping.signal;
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

  /** No call is begun after this. Resolves when those in flight have ended. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    await Promise.all([this.sweeper.finished(), ...this.lanes.map((lane) => lane.finished())]);
  }
}
