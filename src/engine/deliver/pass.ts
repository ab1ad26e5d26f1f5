// The one path by which anything reaches a destination: lock, read the source, plan, write, record.

import type { Caller } from '../../base/rates/caller.js';
import { afterCallsLeave } from '../../base/turns.js';
import type { PassReport } from '../../model/events.js';
import type { Job } from '../../model/job.js';
import type { Claim, Part } from '../../model/records.js';
import { nameOfKey, type Route, shownName } from '../../model/sync.js';
import type { Ledger, Lock } from '../../store/contract.js';
import { isTarget, targetId } from '../ownership/coverage.js';
import type { Deferred } from '../ownership/hold.js';
import type { Warrant } from '../ownership/may-remove.js';
import { standingOf } from '../ownership/standing.js';
import type { RunningCaller } from './callers.js';
import { deliverDocument } from './deliver-document.js';
import { deliverEach } from './deliver-each.js';
import { deliverKeys } from './deliver-keys.js';
import { deliverMerged } from './deliver-merged.js';
import { deliverSplit, type WithKey } from './deliver-split.js';
import type { Delivery } from './delivery.js';
import { type CallRules, DestinationCalls } from './destination-calls.js';
import type { Fights } from './fights.js';
import { Neighbours, type NeighboursContext } from './neighbours.js';
import { nextVisit, type Retry } from './next-visit.js';
import { PassLog } from './pass-log.js';
import { recastClaim } from './recast.js';
import { claimsOnTarget } from './refile.js';
import { RemovalGate } from './removal-gate.js';
import { type ReaderContext, sourceReader } from './source-reader.js';
import { Survey, type SurveyInput } from './survey.js';
import { type LockedTarget, Target, type TargetContext } from './target.js';
import { TwoWay, type TwoWayContext } from './two-way-check.js';

/** What stays the same for every pass of one route. Each part of a pass names the little of it that it uses. */
export interface PassContext extends TargetContext, NeighboursContext, TwoWayContext, ReaderContext {
  readonly ledger: Ledger;
  /** Stands for the sync's Vault in a source record. */
  readonly place: string;
  readonly fights: Fights;
  readonly rules: CallRules;
}

export interface PassOptions {
  readonly urgent: boolean;
  readonly warrant?: Warrant | undefined;
  /** Narrows the warrant `asked` to the parts that this picks from the claim, once the target is locked. */
  readonly only?: ((claim: Claim) => readonly Part[]) | undefined;
}

export interface PassOutcome {
  readonly report: PassReport;
  /** Removals that the gate did not let through. */
  readonly deferred: readonly Deferred[];
  readonly wantsSweep: boolean;
  readonly leftOrphans?: boolean;
  /** An error ended it, so its failure holds for every source of the target. */
  readonly cutShort?: boolean;
  readonly retry?: Retry | undefined;
}

/** Never throws: a failure is part of the outcome. */
export async function runPass(context: PassContext, job: Job, options: PassOptions): Promise<PassOutcome> {
  const { sync, route, digests, ledger, rules } = context;
  const { name } = job;
  const startedAt = performance.now();
  const log = new PassLog();
  let running: RunningCaller | undefined;
  let lock: Lock | undefined;
  let delivery: Delivery | undefined;
  try {
    if (sync.ready) await sync.ready(rules.stopping);
    const id = targetId(digests, route, name);
    running = rules.callers.begin(id, options.urgent);
    const { caller } = running;
    lock = await ledger.lock(id, rules.stopping);
    const read = sourceReader(context, job, caller.signal);
    // The ledger is read while the source answers.
    if (options.urgent) await afterCallsLeave();
    const target = await openTarget(context, { id, name, lock });
    delivery = prepare(context, job, options, { target, lock, log, read, caller });
    if (options.warrant !== 'asked') await delivery.survey.run();
    await deliver(context, delivery, caller);
  } catch (error) {
    log.cutShort = true;
    const [anyPath = ''] = job.paths.keys();
    log.failed(delivery?.survey.ranked().at(-1)?.path ?? anyPath, error);
  } finally {
    running?.end();
    await lock?.release();
  }

  const survey = delivery?.survey;
  const { changes, failures, remarks, deferred, wantsSweep, leftOrphans, cutShort } = log;
  const report: PassReport = {
    type: 'pass',
    sync: sync.id,
    route: route.id,
    target: shownName(route, name),
    paths: [...new Set([...job.paths.keys(), ...(survey?.visited ?? [])])].filter(
      (path) => !survey?.unsure.has(path),
    ),
    changes,
    failures,
    pending: [...log.pending].map(([path, message]) => ({ path, message })),
    remarks,
    absent: survey && [...survey.absences.keys()],
    verified: job.terms.verify,
    sourceSeen: survey?.sourceSeen ?? false,
    sourcesGained: delivery?.target.sourcesGained ?? 0,
    durationMs: performance.now() - startedAt,
    lagMs: changes.length > 0 && job.hintedAtMs !== undefined ? Date.now() - job.hintedAtMs : undefined,
  };
  return { report, deferred, wantsSweep, leftOrphans, cutShort, retry: nextVisit(job, log) };
}

async function openTarget(context: PassContext, locked: Omit<LockedTarget, 'claims'>): Promise<Target> {
  const { sync, route, digests, peers, rules } = context;
  const { id, name, key } = locked;
  const claims = await claimsOnTarget(context, id, name, rules.stopping);
  const standing = standingOf(claims, {
    sync,
    route,
    name,
    key,
    roll: peers,
    matches: isTarget(digests, id),
  });
  return new Target(context, { ...locked, claims }, standing);
}

interface Opened {
  readonly target: Target;
  readonly lock: Lock;
  readonly log: PassLog;
  readonly read: SurveyInput['read'];
  readonly caller: Caller;
}

function prepare(
  context: PassContext,
  job: Job,
  { warrant, only: pick }: PassOptions,
  { target, lock, log, read, caller }: Opened,
): Delivery {
  const { sync, route, digests, place, rules } = context;
  const { signal } = caller;
  const known = target.claim?.sources ?? [];
  const listed = job.terms.verify && job.failures === 0 && (warrant === undefined || warrant === 'hold');
  const survey = new Survey({
    sync,
    route,
    job,
    known,
    counts: countingOf(route),
    listed,
    place,
    digests,
    log,
    signal,
    read,
  });
  const picked = pick && new Set(target.claim && pick(target.claim).map(({ key }) => key));
  const only = picked && (({ key }: Part): boolean => picked.has(key));
  const neighbours = new Neighbours(context, job.name, signal);
  const isTwoWay = (path: string): boolean => neighbours.wayBack(path) !== undefined;
  log.findsDrift = job.terms.findsDrift && !target.settingsChanged && !target.claim?.formerOwner;
  return {
    sync,
    route,
    job,
    digests,
    target,
    survey,
    neighbours,
    log,
    calls: new DestinationCalls(rules, lock, caller),
    gate: new RemovalGate({ source: sync.source, place, job, warrant, only, survey, log, signal, isTwoWay }),
    fights: context.fights,
    twoWay: new TwoWay(context, job, log),
  };
}

export function countingOf({ destination, mayConverge }: Route): SurveyInput['counts'] {
  if (destination.layout !== 'document' || destination.merges) return 'combined';
  return destination.receivesEach && mayConverge ? 'each' : 'latest';
}

async function deliver(context: PassContext, delivery: Delivery, caller: Caller): Promise<void> {
  const { route, target } = delivery;
  const { destination } = route;
  if (destination.layout === 'split') {
    const ofKeys = { ...context, route: { ...route, destination: destination.each } };
    return deliverSplit(delivery, destination, keyOpener(ofKeys, delivery, caller));
  }
  if (destination.layout === 'keys') return deliverKeys(delivery, destination);
  if (target.inOtherLayout) await recastClaim(delivery, destination);
  if (destination.merges) return deliverMerged(delivery, destination);
  return countingOf(route) === 'each'
    ? deliverEach(delivery, destination, context.ledger)
    : deliverDocument(delivery, destination);
}

function keyOpener(context: PassContext, delivery: Delivery, caller: Caller): WithKey {
  const { route, digests, ledger, rules } = context;
  return async (key, use) => {
    const name = nameOfKey(delivery.job.name, key);
    const id = targetId(digests, route, name);
    const lock = await ledger.lock(id, rules.stopping);
    try {
      const target = await openTarget(context, { id, name, key, lock });
      const calls = new DestinationCalls(rules, lock, caller);
      await use({
        ...delivery,
        route,
        target,
        calls,
        neighbours: new Neighbours(context, name, caller.signal),
      });
    } finally {
      await lock.release();
    }
  };
}
