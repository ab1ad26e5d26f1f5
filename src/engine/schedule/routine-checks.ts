import { Scope } from '../../base/scope.js';
import { type Job, sweepJob, type Terms } from '../../model/job.js';
import type { PassOutcome } from '../deliver/pass.js';
import type { Itinerary } from './itinerary.js';
import type { Lane } from './lane.js';
import { Newcomers } from './newcomers.js';
import type { Rota, Turn } from './rota.js';
import { seeThrough } from './see-through.js';
import { CHECK_TERMS, DELAY_CHECK_MS } from './sweep.js';
import { type Rhythm, spreadOut, Timetable } from './timetable.js';

const CATCH_UP_PACE = 1.25;
const DRIFT_TERMS: Terms = { ...CHECK_TERMS, findsDrift: true };

export interface ChecksOwner {
  readonly rhythm: Rhythm;
  readonly rota: Rota;
  onOutcome(outcome: PassOutcome): void;
  /** A destination has begun to keep a check waiting, or has ceased to. */
  onDelay(): void;
}

/** The checks that have begun and not ended. */
interface InHand {
  /** The oldest first. */
  readonly visits: Set<{ readonly dueMs: number; readonly ended: Promise<void> }>;
  readonly watch: NodeJS.Timeout;
  targets: number;
  delayed: boolean;
}

/** Checks each target of one lane at its moment in every period. A lane that has no room waits, and alone. */
export class RoutineChecks {
  readonly lane: Lane;
  readonly #owner: ChecksOwner;
  readonly #scope = new Scope();
  #itinerary: Itinerary;
  #timetable: Timetable;
  #turn: Turn | undefined;
  /** The checks that were due by this moment have begun. */
  #begunUntilMs: number;
  /** No moment since this one was passed over. */
  #unbrokenSinceMs: number;
  #checkedSinceMs: number;
  #inHand: InHand | undefined;
  #newcomers: Newcomers | undefined;

  /** Follows a full sweep, which began at `sweptFromMs`. */
  constructor(lane: Lane, itinerary: Itinerary, sweptFromMs: number, owner: ChecksOwner) {
    const { rhythm, rota } = owner;
    this.lane = lane;
    this.#owner = owner;
    this.#itinerary = spreadOut(itinerary, this.lane.route, rhythm.periodMs);
    this.#timetable = new Timetable(this.#itinerary, rhythm.periodMs);
    this.#checkedSinceMs = sweptFromMs;
    this.#begunUntilMs = Math.floor(performance.now() + rhythm.restMs);
    this.#unbrokenSinceMs = this.#begunUntilMs;
    rota.expect(this.#perMs);
    this.#book();
  }

  get stopped(): boolean {
    return this.#scope.stopped;
  }

  get targets(): number {
    return this.#itinerary.size;
  }

  /** Every check that was due before this moment has ended. */
  get endedUntilMs(): number {
    const [oldest] = this.#inHand?.visits ?? [];
    return Math.min(oldest?.dueMs ?? this.#nextMomentMs, performance.now());
  }

  /** A moment since which every target has been checked. */
  checkedSinceMs(): number {
    const periodAgoMs = this.endedUntilMs - this.#owner.rhythm.periodMs;
    if (periodAgoMs > this.#unbrokenSinceMs) this.#checkedSinceMs = periodAgoMs;
    return this.#checkedSinceMs;
  }

  /** Goes on from the same moment, with the targets of a newer listing. */
  follow(itinerary: Itinerary): void {
    if (this.stopped) return;
    const { rhythm, rota } = this.#owner;
    const reachedMs = Math.floor(Math.min(this.#nextMomentMs - 1, performance.now()));
    this.#begunUntilMs = Math.max(this.#begunUntilMs, reachedMs);
    rota.expect(-this.#perMs);
    this.#itinerary = spreadOut(itinerary, this.lane.route, rhythm.periodMs);
    this.#timetable = new Timetable(this.#itinerary, rhythm.periodMs);
    rota.expect(this.#perMs);
    this.#giveUpTurn();
    this.#book();
    this.#newcomers?.handOver();
    this.#newcomers = undefined;
  }

  /** Call for each path that a listing finds. */
  meet(path: string): void {
    if (this.stopped || this.#itinerary.paths.indexOf(path) >= 0) return;
    this.#newcomers ??= new Newcomers({
      scope: this.#scope,
      slackMs: this.#owner.rhythm.slackMs,
      gapMs: 1 / this.#perMs,
      check: (newcomer) => this.#checkOutOfTurn(newcomer),
    });
    this.#newcomers.add(path);
  }

  /** Resolves when the checks that have begun are over. */
  stop(): Promise<void> {
    if (!this.stopped) this.#owner.rota.expect(-this.#perMs);
    this.#giveUpTurn();
    return this.#scope.stop();
  }

  get #perMs(): number {
    return this.targets / this.#owner.rhythm.periodMs;
  }

  get #nextMomentMs(): number {
    return this.#timetable.nextMoment(this.#begunUntilMs) ?? Infinity;
  }

  get #hasRoom(): boolean {
    return !this.#inHand || this.#inHand.targets < this.lane.work.sweepWidth;
  }

  /** A route's first writes are not drift. */
  get #terms(): Terms {
    return this.targets > 0 ? DRIFT_TERMS : CHECK_TERMS;
  }

  #book(): void {
    if (this.stopped || this.#turn || this.targets === 0 || !this.#hasRoom) return;
    const { rhythm, rota } = this.#owner;
    // A lane that is a whole period behind checks no target twice to make up for it.
    const periodsBehind = Math.floor((performance.now() - this.#nextMomentMs) / rhythm.periodMs);
    if (periodsBehind > 0) {
      this.#begunUntilMs += periodsBehind * rhythm.periodMs;
      this.#unbrokenSinceMs = this.#begunUntilMs;
    }
    const momentMs = this.#nextMomentMs;
    this.#turn = {
      // One that is late catches up within the rota's headroom, and does not go ahead of all the others.
      dueMs: momentMs >= rota.reachedMs ? momentMs : rota.reachedMs + 1 / (CATCH_UP_PACE * this.#perMs),
      taker: this,
    };
    rota.book(this.#turn);
  }

  /** For the rota. */
  takeTurn(): number {
    const momentMs = this.#nextMomentMs;
    const stops = this.#timetable.stopsAt(momentMs);
    this.#turn = undefined;
    this.#begunUntilMs = momentMs;
    this.#visit(this.#itinerary.jobs(this.#terms, performance.now(), stops), stops.length, momentMs);
    this.#book();
    return stops.length;
  }

  #giveUpTurn(): void {
    if (this.#turn) this.#turn.taker = undefined;
    this.#turn = undefined;
  }

  async #checkOutOfTurn(path: string): Promise<void> {
    while (!this.#hasRoom) await Promise.race([...(this.#inHand?.visits ?? [])].map(({ ended }) => ended));
    if (this.stopped) return;
    const jobs = this.lane
      .namesFor(path)
      .map((name) => sweepJob(name, [path], this.#terms, performance.now()));
    this.#visit(jobs, jobs.length, this.endedUntilMs);
  }

  #visit(jobs: Iterable<Job>, targets: number, dueMs: number): void {
    this.#inHand ??= {
      visits: new Set(),
      watch: setInterval(() => this.#noteDelay(), DELAY_CHECK_MS),
      targets: 0,
      delayed: false,
    };
    const inHand = this.#inHand;
    const onOutcome = (outcome: PassOutcome): void => this.#owner.onOutcome(outcome);
    const ended = this.#scope
      .run((stopping) =>
        seeThrough(this.lane, jobs, { urgent: false, bySweep: true, oneOff: false, stopping, onOutcome }),
      )
      // The store reports its own faults, and the next period tries again.
      .catch(() => {})
      .then(() => {
        inHand.visits.delete(visit);
        inHand.targets -= targets;
        if (inHand.visits.size === 0) {
          clearInterval(inHand.watch);
          if (inHand.delayed) this.#owner.onDelay();
          this.#inHand = undefined;
        }
        this.#book();
      });
    const visit = { dueMs, ended };
    inHand.visits.add(visit);
    inHand.targets += targets;
  }

  #noteDelay(): void {
    if (!this.#inHand || this.#inHand.delayed === this.lane.unsettled) return;
    this.#inHand.delayed = this.lane.unsettled;
    this.#owner.onDelay();
  }
}
