import { hash } from 'node:crypto';
import { z } from 'zod';
import { decodeStored, encodeStored, FORMAT_VERSION } from './records.js';
import { type Route, recoverName, storableName } from './sync.js';

const pathHintSchema = z.object({
  /** The KV v2 version that the source should have reached. */
  version: z.number().optional(),
  /** See `Reading.onlyOnV1`. */
  onlyOnV1: z.boolean().optional(),
  deleted: z.boolean().optional(),
  /** An entry told of a delete that leaves no trace, as on KV v1. */
  purged: z.boolean().optional(),
});

const termsSchema = z.object({
  /** Ask the destination what it holds, rather than trust the ledger. */
  verify: z.boolean(),
  /** Rewrite what cannot be read back. */
  force: z.boolean(),
  /** A change that this finds is one that the audit log should have told of. */
  findsDrift: z.boolean(),
  /** The target has more sources than a job can name, so the pass lists them. */
  everySource: z.boolean().optional(),
});

const parkedSchema = z.object({
  v: z.literal(FORMAT_VERSION),
  name: z.string().optional(),
  paths: z.array(z.tuple([z.string(), pathHintSchema])),
  terms: termsSchema,
  failures: z.number(),
  lagChecks: z.number(),
  hintedAtMs: z.number().optional(),
});

export type PathHint = z.infer<typeof pathHintSchema>;
export type Terms = z.infer<typeof termsSchema>;

export const LIVE_TERMS: Terms = { verify: false, force: false, findsDrift: false };

/** A request to bring one target of one route up to date. It carries no value and no right to delete. */
export interface Job {
  readonly name: string;
  /** The sources to look at, oldest hint first. */
  readonly paths: ReadonlyMap<string, PathHint>;
  readonly terms: Terms;
  /** A read of the source that began before this moment of `performance.now()` will not do. */
  readonly notBefore: number;
  /** Failed passes so far. */
  readonly failures: number;
  /** Passes in a row that found the source or the destination behind what is known of it. */
  readonly lagChecks: number;
  /** When the service first heard of the change, for the lag metric. */
  readonly hintedAtMs?: number | undefined;
}

export function newJob(
  name: string,
  paths: ReadonlyMap<string, PathHint>,
  terms: Terms,
  hintedAtMs?: number,
): Job {
  return { name, paths, terms, notBefore: performance.now(), failures: 0, lagChecks: 0, hintedAtMs };
}

const NO_HINT: PathHint = {};

export function sweepJob(name: string, paths: readonly string[], terms: Terms, notBefore: number): Job {
  const hints = new Map(paths.toSorted().map((path) => [path, NO_HINT]));
  return { name, paths: hints, terms, notBefore, failures: 0, lagChecks: 0 };
}

/** One job that does the work of two live ones for the same target. */
export function mergeJobs(earlier: Job, later: Job): Job {
  const paths = new Map(earlier.paths);
  for (const [path, hint] of later.paths) {
    const before = paths.get(path);
    paths.delete(path);
    paths.set(path, before ? mergeHints(before, hint) : hint);
  }
  const terms = earlier.terms.verify ? earlier.terms : later.terms;
  return { ...later, paths, terms, hintedAtMs: earlier.hintedAtMs ?? later.hintedAtMs };
}

function mergeHints(earlier: PathHint, later: PathHint): PathHint {
  // Deleting a key's metadata restarts its numbering, so no earlier version is to be waited for.
  const version = later.deleted ? undefined : Math.max(earlier.version ?? 0, later.version ?? 0) || undefined;
  return {
    version,
    deleted: later.deleted,
    purged: earlier.purged || later.purged,
    onlyOnV1: earlier.onlyOnV1 && later.onlyOnV1,
  };
}

/** Jobs with one key do the same work, so one may replace the other in the backlog. */
export function encodeJob(route: Route, job: Job): { key: string; body: string } {
  const { paths, terms, failures, lagChecks, hintedAtMs } = job;
  const name = storableName(route, job.name);
  const subjects = [...paths]
    .map(([path, hint]) => [path, Boolean(hint.onlyOnV1), Boolean(hint.purged)])
    .sort();
  const work = [name, subjects, terms.verify, terms.force, Boolean(terms.everySource)];
  // The first release cannot read a job without `removal`, and may share the backlog during an upgrade.
  const storedTerms = { ...terms, removal: 'deferred' };
  return {
    key: hash('sha256', JSON.stringify(work), 'base64url').slice(0, 22),
    body: encodeStored({ name, paths: [...paths], terms: storedTerms, failures, lagChecks, hintedAtMs }),
  };
}

export function decodeJob(route: Route, body: string): Job | 'unreadable' | 'unwanted' {
  const parked = decodeStored(parkedSchema, body);
  if (!parked) return 'unreadable';
  const name = recoverName(route, parked.name, parked.paths[0]?.[0]);
  if (name === undefined) return 'unwanted';
  const { terms, failures, lagChecks, hintedAtMs } = parked;
  return { ...newJob(name, new Map(parked.paths), terms, hintedAtMs), failures, lagChecks };
}
