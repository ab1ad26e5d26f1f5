import { pause } from '../../base/backoff.js';
import { forEachAtOnce } from '../../base/slots.js';
import type { Job } from '../../model/job.js';
import type { PassOutcome } from '../deliver/pass.js';
import type { Lane } from './lane.js';
import type { RunOptions } from './lane-work.js';
import { isWaitedOut } from './waited-out.js';

export interface SeeThroughOptions extends Omit<RunOptions, 'keepsRetry' | 'errand'> {
  /** Nothing will be here to retry later, so a passing failure is retried now. */
  readonly oneOff: boolean;
  /** Once it has aborted, no more passes are begun. */
  readonly stopping: AbortSignal;
  /** `last` is false for an outcome that another pass of the same job will replace. */
  onOutcome(outcome: PassOutcome, job: Job, last: boolean): void;
}

/** Runs jobs until each has an answer: one that is pending is run again here, and not left to the backlog. */
export async function seeThrough(
  lane: Lane,
  first: Iterable<Job>,
  options: SeeThroughOptions,
): Promise<void> {
  const { oneOff, stopping, bySweep, warrant, onOutcome } = options;
  const keepsRetry = (job: Job, outcome: PassOutcome): boolean => isWaitedOut(job, outcome, oneOff);
  const runOptions = { keepsRetry, ...options };

  // A warrant is never stored, so only a job that has none can go to another worker.
  for (let jobs = first, lends = bySweep && !warrant; ; lends = false) {
    const again: Job[] = [];
    let dueAt = 0;
    await forEachAtOnce(jobs, lends ? lane.work.sweepWidth : lane.work.concurrency, stopping, async (job) => {
      const outcome = await (lends
        ? lane.work.runOrLend(job, runOptions, (earlier) => onOutcome(earlier, job, false))
        : lane.work.run(job, runOptions));
      const retry = keepsRetry(job, outcome) ? outcome.retry : undefined;
      if (retry) {
        again.push(retry.job);
        dueAt = Math.max(dueAt, performance.now() + retry.delayMs);
      }
      onOutcome(outcome, job, !retry);
    });
    if (again.length === 0 || stopping.aborted) return;
    await pause(dueAt - performance.now(), stopping);
    jobs = again.map((job) => ({ ...job, notBefore: performance.now() }));
  }
}
