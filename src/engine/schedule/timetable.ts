// When each routine check is due. The time comes from the path alone, so all the syncs that read a path agree
// on it, whenever they were loaded, and so do those whose intervals are multiples of each other.
import type { Route } from '../../model/sync.js';
import { countingOf } from '../deliver/pass.js';
import type { Itinerary } from './itinerary.js';
import { MAX_KEY, SortedPairs } from './sorted-pairs.js';

const SLACK_SHARE = 0.05;
/** A pass over a target with many sources takes milliseconds, and holds its lock. */
const LEAST_SLICE_GAP_MS = 100;

export interface Rhythm {
  /** Between two checks of one target. */
  readonly periodMs: number;
  /** What the period leaves of the interval. A path that a listing finds is checked within this time. */
  readonly slackMs: number;
  /** After a full sweep. It leaves some of the slack for a check to wait its turn in. */
  readonly restMs: number;
}

export function rhythmOf(intervalMs: number): Rhythm {
  const slackMs = Math.round(intervalMs * SLACK_SHARE);
  return { periodMs: intervalMs - slackMs, slackMs, restMs: slackMs / 2 };
}

const offsetOf = (hash: number, periodMs: number): number => (hash % MAX_KEY) % periodMs;

/** The first moment after `afterMs` that belongs to this hash. */
export function nextMomentOf(hash: number, periodMs: number, afterMs: number): number {
  const dueMs = afterMs - (afterMs % periodMs) + offsetOf(hash, periodMs);
  return Math.round(dueMs > afterMs ? dueMs : dueMs + periodMs);
}

/** Where each source is sent by itself, those of one target need not be read together. */
export function spreadOut(itinerary: Itinerary, route: Route, periodMs: number): Itinerary {
  if (countingOf(route) !== 'each') return itinerary;
  return itinerary.inSlices(Math.ceil(periodMs / LEAST_SLICE_GAP_MS), (hash) => offsetOf(hash, periodMs));
}

export class Timetable {
  readonly #periodMs: number;
  readonly #stops: SortedPairs;

  constructor(itinerary: Pick<Itinerary, 'size' | 'hashAt'>, periodMs: number) {
    this.#periodMs = periodMs;
    this.#stops = new SortedPairs(itinerary.size);
    for (let stop = 0; stop < itinerary.size; stop++)
      this.#stops.add(offsetOf(itinerary.hashAt(stop), periodMs), stop);
    this.#stops.sort();
  }

  /** The first moment after `afterMs` at which any stop is due. Both are whole numbers. */
  nextMoment(afterMs: number): number | undefined {
    const stops = this.#stops;
    if (stops.size === 0) return undefined;
    const place = stops.placeAfter(afterMs % this.#periodMs);
    return nextMomentOf(stops.keyAt(place % stops.size), this.#periodMs, afterMs);
  }

  stopsAt(dueMs: number): number[] {
    const offset = dueMs % this.#periodMs;
    const stops: number[] = [];
    for (let place = this.#stops.placeAfter(offset - 1); this.#stops.keyAt(place) === offset; place++)
      stops.push(this.#stops.valueAt(place));
    return stops;
  }
}
