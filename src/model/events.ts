// What the engine tells the reporters. Plain data, with names and never values, so it can cross processes.
import { z } from 'zod';

const failureSchema = z.object({
  path: z.string(),
  reason: z.string(),
  message: z.string(),
  retryable: z.boolean(),
  retryAfterMs: z.number().optional(),
});

const changeSchema = z.object({
  action: z.enum(['create', 'update', 'delete']),
  path: z.string(),
  /** The keys written or removed. Empty for raw output, and for a whole document that is deleted. */
  keys: z.array(z.string()),
  /** `edited`: the destination was changed by someone else. `missed`: no audit entry told of the change. */
  drift: z.enum(['edited', 'missed']).optional(),
});

const passSchema = z.object({
  type: z.literal('pass'),
  sync: z.string(),
  route: z.string(),
  /** As it may be shown. */
  target: z.string(),
  /** The sources that this pass speaks for: their earlier failures no longer stand. */
  paths: z.array(z.string()),
  /** Those of them that the source says it does not have. */
  absent: z.array(z.string()).optional(),
  /** Made, or on a dry run, planned. */
  changes: z.array(changeSchema),
  failures: z.array(failureSchema),
  /** Sources whose copies are not known to be current, though nothing failed. They will be looked at again. */
  pending: z.array(z.object({ path: z.string(), message: z.string() })).default([]),
  /** Worth telling though nothing failed, such as a skipped key. */
  remarks: z.array(z.string()),
  /** The pass did not take the ledger's word for what the destination holds. */
  verified: z.boolean(),
  /** It is one of a sweep's many. */
  bySweep: z.boolean().optional(),
  /** It was made for another worker's sweep. Unless it `settles` the job, that worker makes one of its own. */
  errand: z.object({ id: z.string(), settles: z.boolean() }).optional(),
  /** A source exists, or did once. */
  sourceSeen: z.boolean(),
  /** How many more live sources the claim has than it had. */
  sourcesGained: z.number().default(0),
  durationMs: z.number(),
  lagMs: z.number().optional(),
});

const heldDeletesSchema = z.object({ count: z.number(), of: z.number(), code: z.string() });

export const engineEventSchema = z.discriminatedUnion('type', [
  passSchema,
  z.object({ type: z.literal('sweepStarted'), sync: z.string() }),
  z.object({ type: z.literal('removedEverything'), sync: z.string() }),
  /** A destination is keeping a sweep waiting. */
  z.object({ type: z.literal('delayed'), sync: z.string() }),
  z.object({
    type: z.literal('laneSwept'),
    sync: z.string(),
    route: z.string(),
    /** Every target has been checked within this time. */
    durationMs: z.number(),
    /** The source could not be listed in full. */
    failure: failureSchema.optional(),
    held: heldDeletesSchema.optional(),
    /** From a routine sweep, which counts nothing: what was held still is. */
    holdStands: z.boolean().optional(),
    /** From a routine sweep: how long its oldest check has been due. */
    behindMs: z.number().optional(),
    /** How many secrets the sync takes, where the list was whole; and with none, the likely cause. */
    secrets: z.number().optional(),
    whyEmpty: z.string().optional(),
  }),
  /** All the lanes that set out together have ended. */
  z.object({
    type: z.literal('sweepFinished'),
    sync: z.string(),
    durationMs: z.number(),
    failure: failureSchema.optional(),
  }),
  z.object({
    type: z.literal('heard'),
    /** The addresses of the source Vaults. None when the origin matches no source. */
    tenants: z.array(z.string()),
    /** The origin, in words. */
    seenAs: z.string(),
    hints: z.number(),
    atMs: z.number(),
  }),
]);

export type Failure = z.infer<typeof failureSchema>;
export type Pending = PassReport['pending'][number];
export type LaneSwept = Extract<EngineEvent, { type: 'laneSwept' }>;
export type TargetChange = z.infer<typeof changeSchema>;
export type PassReport = z.infer<typeof passSchema>;
export type HeldDeletes = z.infer<typeof heldDeletesSchema>;
export type EngineEvent = z.infer<typeof engineEventSchema>;
