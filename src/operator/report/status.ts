// Turns what is known of a sync into its status. Pure, apart from the clock.
import { describeProblem, isError } from '../../base/documents/problem.js';
import type { Activity } from '../../engine/engine.js';
import { CONFIRM_DELETES_ANNOTATION } from '../../manifest/metadata.js';
import type { Condition, DestinationStatus, SyncStatus } from '../../manifest/status-schema.js';
import { describeEmpty } from '../../model/sync.js';
import { MAX_TRACKED, type RouteState } from './route-state.js';
import type { Hearing } from './shipper-watch.js';
import type { SyncState } from './sync-state.js';

const MAX_LISTED = 5;
const MAX_MESSAGE_CHARS = 1000;

interface Verdict {
  readonly status: SyncStatus['status'];
  readonly reason: string;
  readonly message: string;
}

/** All that a status needs of the one before it. */
export type Transition = Pick<Condition, 'type' | 'status' | 'lastTransitionTime'>;

/** One thing that is wrong with a running sync. */
export interface Trouble {
  /** The destination's label, or '' for the sync as a whole. */
  readonly where: string;
  readonly reason: string;
  readonly message: string;
  /** The same for every path that fails in this way. */
  readonly cause: string;
}

const timeOf = (ms: number | undefined): string | undefined =>
  ms === undefined ? undefined : new Date(ms).toISOString();
const clip = (text: string): string =>
  text.length > MAX_MESSAGE_CHARS ? `${text.slice(0, MAX_MESSAGE_CHARS - 1)}…` : text;

export function* troublesOf({ listingFailure, held, routes, resource }: SyncState): Iterable<Trouble> {
  if (listingFailure) {
    const { path, reason, message } = listingFailure;
    yield { where: '', reason, message: `source ${path}: ${message}`, cause: `listing ${reason}` };
  }
  if (held) {
    const message =
      `a sweep found ${held.count} of ${held.of} copies with no source, and removed none. If that is right, add the ` +
      `annotation ${CONFIRM_DELETES_ANNOTATION}: "${held.code}" to the manifest, or POST {"confirmDeletes":true} to ` +
      `/sync/${resource.namespace}/${resource.name}`;
    yield { where: '', reason: 'DeletesHeld', message, cause: 'held deletes' };
  }
  for (const { route, failing } of routes.values()) {
    for (const { target, failures } of failing.values()) {
      for (const { path, reason, message } of failures) {
        const general =
          reason === 'Throttled' ? '' : message.replaceAll(path, '').replaceAll(target || path, '');
        const subject = target && !route.label.includes(target) ? `${path} to ${target}` : path;
        yield {
          where: route.label,
          reason,
          message: `${route.label}: ${subject}: ${message}`,
          cause: `${reason} ${general}`,
        };
      }
    }
  }
}

/** The first trouble of each destination, and how many paths fail in all. */
export function describeTroubles(state: SyncState): Pick<Verdict, 'reason' | 'message'> | undefined {
  const firsts = new Map<string, Trouble>();
  let count = 0;
  for (const trouble of troublesOf(state)) {
    count++;
    const key = trouble.where || trouble.cause;
    if (!firsts.has(key)) firsts.set(key, trouble);
  }
  const [first] = firsts.values();
  if (!first) return undefined;
  const listed = [...firsts.values()].slice(0, MAX_LISTED);
  const atLeast = [...state.routes.values()].some((route) => route.overflowedAtMs !== undefined)
    ? 'over '
    : '';
  const more = count > listed.length ? ` (and ${atLeast}${count - listed.length} more)` : '';
  return { reason: first.reason, message: clip(listed.map(({ message }) => message).join('; ') + more) };
}

function verdictOf(state: SyncState, activity: Activity): Verdict {
  const { sync, problems, refused } = state.resource;
  if (!sync) {
    const message = clip(problems.filter(isError).map(describeProblem).join('; '));
    return { status: 'Failed', reason: refused ? 'PolicyDenied' : 'InvalidSpec', message };
  }
  if (sync.suspended) return { status: 'Suspended', reason: 'Suspended', message: 'spec.suspend is set' };
  const trouble = describeTroubles(state);
  if (trouble) return { status: 'Failed', ...trouble };
  if (state.emptied) {
    return {
      status: 'Initialized',
      reason: 'Removed',
      message: 'what the sync wrote was removed on request; the next sweep writes it again',
    };
  }
  if (!state.swept)
    return { status: 'Initialized', reason: 'Progressing', message: 'the first sweep has not ended' };
  if (state.sourceNotFound)
    return {
      status: 'Initialized',
      reason: 'SourceNotFound',
      message: `${sync.pattern.text} does not exist`,
    };

  const routes = [...state.routes.values()];
  if (sync.dryRun) {
    const planned = routes.flatMap((route) => [...route.planned.values()]);
    const count = routes.some((route) => route.planned.size >= MAX_TRACKED)
      ? `over ${planned.length}`
      : planned.length;
    const message =
      planned.length > 0
        ? `would change ${count}: ${planned.slice(0, MAX_LISTED).join(', ')}`
        : 'would change nothing';
    return { status: 'DryRun', reason: 'DryRun', message: clip(message) };
  }
  const [pending] = routes.flatMap((route) => [...route.pending.values()].slice(0, 1));
  if (pending)
    return { status: 'Synced', reason: 'Progressing', message: clip(`${pending.path}: ${pending.why}`) };
  if (activity.busyRoutes.size > 0 || routes.some((route) => route.overflowedAtMs !== undefined)) {
    return { status: 'Synced', reason: 'Progressing', message: 'changes are on their way' };
  }
  return { status: 'Synced', reason: 'Synced', message: 'every destination holds the current values' };
}

export function statusOf(
  state: SyncState,
  activity: Activity,
  hearing: Hearing | undefined,
  previous: readonly Transition[] | undefined,
): SyncStatus {
  const { resource } = state;
  const { status, reason, message } = verdictOf(state, activity);
  const condition = (type: string, holds: boolean, reason: string, message: string): Condition => {
    const before = previous?.find((known) => known.type === type);
    const value = holds ? 'True' : 'False';
    const lastTransitionTime = before?.status === value ? before.lastTransitionTime : timeOf(Date.now());
    return {
      type,
      status: value,
      reason,
      message,
      lastTransitionTime,
      observedGeneration: resource.generation,
    };
  };
  const conditions = [condition('Ready', reason === 'Synced', reason, message)];
  if (state.brokenEdit) {
    conditions.push(
      condition('Valid', false, 'InvalidSpec', clip(`${state.brokenEdit}. The last good version is running`)),
    );
  }
  const secrets = state.sourceNotFound && state.swept ? 0 : state.secrets;
  const running = resource.sync?.suspended ? undefined : resource.sync;
  if (running && secrets === 0)
    conditions.push(
      condition('SecretsFound', false, 'NoSecrets', clip(describeEmpty(running, state.whyEmpty))),
    );
  if (running && hearing)
    conditions.push(
      condition('AuditEntries', hearing.reason === 'Arriving', hearing.reason, hearing.message),
    );
  return {
    status,
    secrets,
    heldDeletes: state.held && { count: state.held.count, of: state.held.of, code: state.held.code },
    lastSyncTime: timeOf(state.lastSyncAtMs),
    syncDestinations: state.routes.size,
    hash: resource.hash,
    observedGeneration: resource.generation,
    conditions,
    destinations: [...state.routes.values()].map((route) => destinationStatus(route, state, activity)),
  };
}

function destinationStatus(known: RouteState, state: SyncState, activity: Activity): DestinationStatus {
  const { sync } = state.resource;
  const failures: DestinationStatus['failures'] = [];
  for (const { target, failures: own } of known.failing.values()) {
    if (failures.length >= MAX_LISTED) break;
    failures.push(
      ...own.map(({ path, reason, message }) => ({ path, target, reason, message: clip(message) })),
    );
  }
  const unsettled =
    !known.lastSweep || state.emptied || state.listingFailure || state.held || state.sourceNotFound;
  const pending =
    unsettled ||
    known.pending.size > 0 ||
    known.overflowedAtMs !== undefined ||
    activity.busyRoutes.has(known.route.id);
  const remarks = [...known.remarks].flatMap(([target, texts]) =>
    texts.map((text) => clip(`${target}: ${text}`)),
  );
  return {
    name: known.route.label,
    state: sync?.suspended
      ? 'Suspended'
      : failures.length > 0
        ? 'Failed'
        : pending
          ? 'Pending'
          : sync?.dryRun
            ? 'DryRun'
            : 'Synced',
    lastChangeTime: timeOf(known.lastChangeAtMs),
    lastLagMs: known.lastLagMs,
    failing: known.failing.size,
    failures: failures.slice(0, MAX_LISTED),
    planned: sync?.dryRun ? [...known.planned.values()].slice(0, MAX_LISTED) : undefined,
    remarks: remarks.length > 0 ? remarks.slice(0, MAX_LISTED) : undefined,
  };
}
