// A token bucket as it is stored, and what each request does to it. Times are by the store's clock.
import { z } from 'zod';
import type { Rate } from '../../base/rates/allowance.js';
import { decodeStored, FORMAT_VERSION } from '../../model/records.js';

/** Calls are drawn several at a time, however high the rate. */
const LEAST_WAIT_MS = 10;
/** How late an urgent caller may come back for its call, before the others get it. */
const URGENT_GRACE_MS = 100;
const CLOCK_SLACK_MS = 1000;

const recordSchema = z.object({
  v: z.literal(FORMAT_VERSION),
  atMs: z.number(),
  /** The calls that the bucket lacked at `atMs`. */
  spent: z.number(),
  pausedUntilMs: z.number(),
  /** Until then an urgent caller is waiting somewhere, and no other gets a call. */
  urgentUntilMs: z.number(),
});

export type RateRecord = Omit<z.infer<typeof recordSchema>, 'v'>;

export interface Demand {
  readonly waiting: number;
  /** To be drawn as well, if they are there. */
  readonly spare: number;
  readonly urgent: boolean;
}

export interface Draw {
  readonly granted: number;
  /** Until it is worth asking again. */
  readonly waitMs: number;
  readonly pausedMs: number;
  /** Left out when there is nothing to store. */
  readonly next?: RateRecord;
}

/** The bucket as it stands now. One that cannot be read, or is from before the clock was set back, is full. */
export function recordAt(nowMs: number, text: string | undefined, { perSecond }: Rate): RateRecord {
  const stored = text === undefined ? undefined : decodeStored(recordSchema, text);
  if (!stored || stored.atMs > nowMs + CLOCK_SLACK_MS)
    return { atMs: nowMs, spent: 0, pausedUntilMs: 0, urgentUntilMs: 0 };
  const atMs = Math.max(nowMs, stored.atMs);
  return { ...stored, atMs, spent: Math.max(0, stored.spent - ((atMs - stored.atMs) * perSecond) / 1000) };
}

export function draw(record: RateRecord, { perSecond, burst }: Rate, demand: Demand): Draw {
  const { atMs, spent, pausedUntilMs, urgentUntilMs } = record;
  const { waiting, spare, urgent } = demand;
  if (pausedUntilMs > atMs) return { granted: 0, waitMs: 0, pausedMs: pausedUntilMs - atMs };
  const givesWay = !urgent && urgentUntilMs > atMs;
  const granted = givesWay ? 0 : Math.max(0, Math.min(waiting + spare, Math.floor(burst - spent)));
  const lacking = givesWay ? Math.max(spent + 1 - burst, 0.5) : spent + granted + 1 - burst;
  const waitMs = granted >= waiting ? 0 : Math.max(LEAST_WAIT_MS, (lacking * 1000) / perSecond);
  if (!urgent && granted === 0) return { granted, waitMs, pausedMs: 0 };
  const next = { ...record, spent: spent + granted };
  if (urgent) next.urgentUntilMs = waitMs > 0 ? atMs + waitMs + URGENT_GRACE_MS : 0;
  return { granted, waitMs, pausedMs: 0, next };
}

/** After this the record says no more than its absence does. */
export function lifeMs(
  { atMs, spent, pausedUntilMs, urgentUntilMs }: RateRecord,
  { perSecond }: Rate,
): number {
  return Math.ceil(Math.max(1, (spent * 1000) / perSecond, pausedUntilMs - atMs, urgentUntilMs - atMs));
}
