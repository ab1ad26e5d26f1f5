import { pause } from '../../base/backoff.js';
import { TextSet } from '../../base/text-set.js';
import { type Job, sweepJob, type Terms } from '../../model/job.js';
import type { PassOutcome } from '../deliver/pass.js';
import type { Itinerary } from './itinerary.js';
import type { Lane } from './lane.js';
import type { Rota, Turn } from './rota.js';
import { seeThrough } from './see-through.js';
import { CHECK_TERMS } from './sweep.js';
import { type Rhythm, Timetable } from './timetable.js';

const DELAY_CHECK_MS = 1000;
const CATCH_UP_PACE = 1.25;
const DRIFT_TERMS: Terms = { ...CHECK_TERMS, findsDrift: true };

export interface ChecksOptions {
  readonly rhythm: Rhythm;
  readonly rota: Rota;
  readonly stopping: AbortSignal;
  onOutcome(outcome: PassOutcome): void;
  /** A destination has begun to keep a check waiting, or has ceased to. */
  onDelay(): void;
}

interface Visit {
  readonly dueMs: number;
  readonly ended: Promise<void>;
}

/** Checks each target of one lane at its moment in every period. A lane that has no room waits, and alone. */
export class RoutineChecks {
  stopped = false;
  readonly lane: Lane;
  readonly #options: ChecksOptions;
  #itinerary: Itinerary;
  #timetable: Timetable;
  #turn: Turn | undefined;
  /** The checks that were due by this moment have begun. */
  #begunUntilMs: number;
  /** No moment since this one was passed over. */
  #unbrokenSinceMs: number;
  #checkedSinceMs: number;
  /** The oldest first. */
  readonly #visits = new Set<Visit>();
  #targetsInHand = 0;
  #newcomers: { readonly paths: TextSet; deadlineMs: number } | undefined;
  #watch: NodeJS.Timeout | undefined;
  #delayed = false;

  /** Follows a full sweep, which began at `sweptFromMs`. */
  constructor(lane: Lane, itinerary: Itinerary, sweptFromMs: number, options: ChecksOptions) {
    const { rhythm, rota } = options;
    this.lane = lane;
    this.#options = options;
    this.#itinerary = itinerary;
    this.#timetable = new Timetable(itinerary, rhythm.periodMs);
    this.#checkedSinceMs = sweptFromMs;
    this.#begunUntilMs = Math.floor(performance.now() + rhythm.restMs);
    this.#unbrokenSinceMs = this.#begunUntilMs;
    rota.expect(this.#perMs);
    this.#book();
  }

  get targets(): number {
    return this.#itinerary.size;
  }

  /** Every check that was due before this moment has ended. */
  get endedUntilMs(): number {
    const [oldest] = this.#visits;
    const nextMs = this.#timetable.nextMoment(this.#begunUntilMs) ?? Infinity;
    return Math.min(oldest?.dueMs ?? nextMs, performance.now());
  }

  /** A moment since which every target has been checked. */
  checkedSinceMs(): number {
    const periodAgoMs = this.endedUntilMs - this.#options.rhythm.periodMs;
    if (periodAgoMs > this.#unbrokenSinceMs) this.#checkedSinceMs = periodAgoMs;
    return this.#checkedSinceMs;
  }

  /** Goes on from the same moment, with the targets of a newer listing. */
  follow(itinerary: Itinerary): void {
    if (this.stopped) return;
    const { rhythm, rota } = this.#options;
    const nextMs = this.#timetable.nextMoment(this.#begunUntilMs) ?? Infinity;
    this.#begunUntilMs = Math.max(this.#begunUntilMs, Math.floor(Math.min(nextMs - 1, performance.now())));
    rota.expect(-this.#perMs);
    this.#itinerary = itinerary;
    this.#timetable = new Timetable(itinerary, rhythm.periodMs);
    rota.expect(this.#perMs);
    this.#giveUpTurn();
    this.#book();
  }

  /** A path that the itinerary lacks may be nearly a period old, so it does not wait for its moment. */
  meet(path: string): void {
    if (this.stopped || this.#itinerary.paths.indexOf(path) >= 0) return;
    const underWay = this.#newcomers !== undefined;
    this.#newcomers ??= { paths: new TextSet(), deadlineMs: 0 };
    this.#newcomers.paths.add(path);
    this.#newcomers.deadlineMs = performance.now() + this.#options.rhythm.slackMs;
    if (!underWay) void this.#checkNewcomers(this.#newcomers);
  }

  /** Resolves when the checks that have begun are over. */
  async stop(): Promise<void> {
    if (!this.stopped) this.#options.rota.expect(-this.#perMs);
    this.stopped = true;
    this.#giveUpTurn();
    await Promise.all([...this.#visits].map(({ ended }) => ended));
  }

  get #perMs(): number {
    return this.targets / this.#options.rhythm.periodMs;
  }

  get #hasRoom(): boolean {
    return this.#targetsInHand < this.lane.sweepWidth;
  }

  #book(): void {
    if (this.stopped || this.#turn || !this.#hasRoom) return;
    const { rhythm, rota } = this.#options;
    // A lane that is a whole period behind checks no target twice to make up for it.
    const periodsBehind = Math.floor((performance.now() - this.#begunUntilMs) / rhythm.periodMs) - 1;
    if (periodsBehind > 0) {
      this.#begunUntilMs += periodsBehind * rhythm.periodMs;
      this.#unbrokenSinceMs = this.#begunUntilMs;
    }
    const momentMs = this.#timetable.nextMoment(this.#begunUntilMs);
    if (momentMs === undefined) return;
    this.#turn = {
      // One that is late catches up within the rota's headroom, and does not go ahead of all the others.
      dueMs: momentMs >= rota.reachedMs ? momentMs : rota.reachedMs + 1 / (CATCH_UP_PACE * this.#perMs),
      take: () => this.#checkDue(momentMs),
    };
    rota.book(this.#turn);
  }

  #giveUpTurn(): void {
    if (this.#turn) this.#turn.take = undefined;
    this.#turn = undefined;
  }

  #checkDue(momentMs: number): number {
    const stops = this.#timetable.stopsAt(momentMs);
    this.#turn = undefined;
    this.#begunUntilMs = momentMs;
    this.#visit(this.#itinerary.jobs(this.#terms, performance.now(), stops), stops.length, momentMs);
    this.#book();
    return stops.length;
  }

  /** They are spread over the time that is allowed them. */
  async #checkNewcomers(newcomers: { readonly paths: TextSet; readonly deadlineMs: number }): Promise<void> {
    const { paths } = newcomers;
    for (let next = 0, atMs = performance.now(); next < paths.size && !this.stopped; next++) {
      while (!this.#hasRoom) await Promise.race([...this.#visits].map(({ ended }) => ended));
      if (this.stopped) break;
      const path = paths.at(next);
      const jobs = this.lane
        .namesFor(path)
        .map((name) => sweepJob(name, [path], this.#terms, performance.now()));
      this.#visit(jobs, jobs.length, this.endedUntilMs);
      // Lets the rest of a folder's paths come in.
      await new Promise(setImmediate);
      atMs += Math.min((newcomers.deadlineMs - atMs) / (paths.size - next), 1 / this.#perMs);
      if (atMs > performance.now()) await pause(atMs - performance.now(), this.#options.stopping);
    }
    this.#newcomers = undefined;
  }

  /** A route's first writes are not drift. */
  get #terms(): Terms {
    return this.#itinerary.hasClaims ? DRIFT_TERMS : CHECK_TERMS;
  }

  #visit(jobs: Iterable<Job>, targets: number, dueMs: number): void {
    const { stopping, onOutcome } = this.#options;
    const isCutShort = (): boolean => this.stopped;
    const ended = seeThrough(this.lane, jobs, {
      urgent: false,
      bySweep: true,
      oneOff: false,
      stopping,
      isCutShort,
      onOutcome,
    })
      // The store reports its own faults, and the next period tries again.
      .catch(() => {})
      .then(() => {
        this.#visits.delete(visit);
        this.#targetsInHand -= targets;
        if (this.#visits.size === 0) this.#endWatch();
        this.#book();
      });
    const visit = { dueMs, ended };
    this.#visits.add(visit);
    this.#targetsInHand += targets;
    this.#watch ??= setInterval(() => this.#noteDelay(), DELAY_CHECK_MS);
  }

  #endWatch(): void {
    clearInterval(this.#watch);
    this.#watch = undefined;
    if (this.#delayed) this.#noteDelay();
  }

  #noteDelay(): void {
    const wasDelayed = this.#delayed;
    this.#delayed = this.lane.unsettled;
    if (this.#delayed || wasDelayed) this.#options.onDelay();
  }
}
