import type { Job } from '../../model/job.js';
import type { PassOutcome } from '../deliver/pass.js';
import { MAX_LAG_CHECKS } from '../deliver/pass-log.js';

const MAX_ONE_OFF_RETRIES = 3;
/** A failure that took longer than this to come, or asks for a longer wait, is not waited out. */
const PATIENCE_MS = 5000;
const PASSING_REASONS = new Set(['Unavailable', 'Throttled', 'Stale']);

/** Whether a sweep makes the job's retry itself, and does not store it. `oneOff`: nothing will be here later. */
export function isWaitedOut(job: Job, { retry, report }: PassOutcome, oneOff: boolean): boolean {
  if (!retry || retry.delayMs > PATIENCE_MS) return false;
  if (retry.job.lagChecks > job.lagChecks) return job.lagChecks < MAX_LAG_CHECKS;
  const passing = report.failures.some(({ reason }) => PASSING_REASONS.has(reason));
  return oneOff && passing && job.failures < MAX_ONE_OFF_RETRIES && report.durationMs < PATIENCE_MS;
}
