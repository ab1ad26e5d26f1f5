// Brings every copy of some secrets up to date, and says which are not when the time is up. A pass that begins
// after the call reads the source itself, so one that ends well has left that version there, or a later one.
import { LONGEST_TIMER_MS, pause } from '../../base/backoff.js';
import { toSyncError } from '../../base/errors.js';
import type { Copy, WaitResult } from '../../model/copy.js';
import type { Flows, Hop } from '../../model/flows.js';
import { type Job, LIVE_TERMS, newJob } from '../../model/job.js';
import type { Sync } from '../../model/sync.js';
import type { PassOutcome } from '../deliver/pass.js';
import type { Lane } from '../schedule/lane.js';
import { describeHop, type Finder, type Verdict, whyIdle } from './finder.js';
import { Trail } from './trail.js';

const LONGEST_GAP_MS = 2000;

export interface WaitContext {
  readonly flows: Flows;
  readonly finder: Pick<Finder, 'copiesAt' | 'straysOf'>;
  /** Undefined when the sync has been edited or removed meanwhile. */
  laneOf(hop: Hop): Lane | undefined;
}

export async function waitForCopies(
  context: WaitContext,
  paths: readonly string[],
  deadline: AbortSignal,
): Promise<WaitResult> {
  const waits = await Promise.all(
    [...new Set(paths)].map((path) => new PathWait(context, path, deadline).result()),
  );
  const [copies, errors] = [waits.flatMap((wait) => wait.copies), waits.flatMap((wait) => wait.errors)];
  return {
    ok: errors.length === 0 && copies.every(({ state }) => state === 'current' || state === 'orphaned'),
    copies,
    errors,
  };
}

class PathWait {
  readonly #context: WaitContext;
  readonly #path: string;
  readonly #deadline: AbortSignal;
  readonly #trail: Trail;
  readonly #verdicts = new Map<Hop, Verdict>();
  readonly #refused: Copy[] = [];
  #sourceSeen = false;

  constructor(context: WaitContext, path: string, deadline: AbortSignal) {
    this.#context = context;
    this.#path = path;
    this.#deadline = deadline;
    this.#trail = new Trail(path);
  }

  async result(): Promise<Omit<WaitResult, 'ok'>> {
    const { flows, finder } = this.#context;
    const path = this.#path;
    const takers = flows.takers(path);
    const finished = new AbortController();
    const work = Promise.all(takers.map((sync) => this.#visit(sync, path, () => this.#trail.start(sync))));
    await Promise.race([
      work,
      pause(LONGEST_TIMER_MS, AbortSignal.any([this.#deadline, finished.signal])),
    ]).finally(() => finished.abort());

    const copies = [...this.#refused, ...(await finder.straysOf(path))];
    for (const [hop, verdict] of [...this.#verdicts]) {
      const known = await finder.copiesAt(hop);
      const found = known.length > 0 || verdict.state === 'current' ? known : [describeHop(hop)];
      copies.push(...found.map((copy) => this.#trail.traced(hop, { ...copy, cause: undefined, ...verdict })));
    }
    if (takers.length === 0) return { copies, errors: [`no sync takes ${path}`] };
    const missing =
      !this.#sourceSeen && this.#verdicts.size > 0 && copies.every(({ state }) => state === 'orphaned');
    return { copies, errors: missing ? [`${path} does not exist`] : [] };
  }

  async #visit(sync: Sync, path: string, hopsOf: () => Hop[]): Promise<void> {
    for (const route of sync.routes) {
      try {
        await sync.ready?.(this.#deadline);
        route.names(path);
      } catch (error) {
        const hop = { sync, route, path, name: route.destination.naming.template };
        this.#refused.push(
          this.#trail.traced(hop, {
            ...describeHop(hop),
            state: 'failed',
            cause: toSyncError(error).message,
          }),
        );
      }
    }
    await Promise.all(hopsOf().map((hop) => this.#bringUpToDate(hop)));
  }

  async #bringUpToDate(hop: Hop): Promise<void> {
    const { sync, route, path, name } = hop;
    const idle = whyIdle(sync);
    this.#verdicts.set(hop, { state: 'pending', cause: idle ?? 'no answer has come yet' });
    if (idle) return;
    const fresh = (): Job => newJob(name, new Map([[path, {}]]), { ...LIVE_TERMS, verify: true });
    for (let job = fresh(); !this.#deadline.aborted; ) {
      const lane = this.#context.laneOf(hop);
      if (!lane)
        return void this.#verdicts.set(hop, { state: 'pending', cause: 'the sync was edited meanwhile' });
      if (lane.namesFor(path).length === 0)
        return void this.#verdicts.set(hop, {
          state: 'failed',
          cause: 'the path is refused; see the status',
        });
      const outcome = await lane.work.run(job, { urgent: true });
      const verdict = verdictOn(path, outcome);
      this.#sourceSeen ||= outcome.report.sourceSeen;
      this.#verdicts.set(hop, verdict);
      if (verdict.state === 'current') {
        const readers = this.#context.flows.readersOf(route, name);
        await Promise.all(
          readers.map((next) => this.#visit(next.sync, next.path, () => this.#trail.follow(next))),
        );
        return;
      }
      const askedMs = Math.max(0, ...outcome.report.failures.map(({ retryAfterMs = 0 }) => retryAfterMs));
      await pause(
        Math.max(askedMs, Math.min(outcome.retry?.delayMs ?? LONGEST_GAP_MS, LONGEST_GAP_MS)),
        this.#deadline,
      );
      job = outcome.retry ? { ...outcome.retry.job, notBefore: performance.now() } : fresh();
    }
  }
}

function verdictOn(path: string, { report, cutShort, deferred }: PassOutcome): Verdict {
  const failure = report.failures.find((found) => cutShort || found.path === path);
  if (failure) return { state: 'failed', cause: failure.message };
  const pending = report.pending.find((found) => found.path === path);
  if (!pending) return { state: 'current' };
  return { state: deferred.some(({ held }) => held) ? 'held' : 'pending', cause: pending.message };
}
