// The one form that every kind of manifest compiles to. The engine knows nothing else about manifests.
import { setImmediate as yieldTurn } from 'node:timers/promises';
import type { Destination, DocumentDestination, Payload } from './driver.js';
import type { PathFilter } from './paths/filters.js';
import type { PathPattern } from './paths/path-pattern.js';
import type { Tenant } from './paths/tenants.js';
import type { ListCall, PresentSecret, Source } from './source.js';

/** Long loops over paths give way to live changes this often. */
export const PATHS_PER_TURN = 500;

/** Turns a source's secret into what destinations should hold. Throws a SyncError. */
export type Shape = (secret: PresentSecret) => Payload;

/** Stands for the key in the names of a split destination. */
export const KEY_IN_NAME = '${key}';

/**
 * `granularity: key`. Its targets are written nowhere: each is an index of keys, claimed key by key. Every key
 * is then a target of `each`, with a claim of its own.
 */
export interface SplitDestination
  extends Pick<
    DocumentDestination,
    'store' | 'label' | 'naming' | 'limits' | 'needs' | 'settings' | 'merges' | 'diagnose' | 'consequence'
  > {
  readonly layout: 'split';
  readonly each: DocumentDestination;
}

export function nameOfKey(name: string, key: string): string {
  return name.replaceAll(KEY_IN_NAME, () => key);
}

export function splitByKey(each: DocumentDestination): SplitDestination {
  const { store, label, naming, limits, needs, settings } = each;
  const diagnose: SplitDestination['diagnose'] = (name, signal) =>
    each.diagnose(nameOfKey(name, 'key'), signal);
  return { layout: 'split', merges: true, each, store, label, naming, limits, needs, settings, diagnose };
}

/** One destination of one sync. */
export interface Route {
  /** Names its lines in the backlog. Stays the same across restarts and edits for as long as the source Vault, destination and name do. */
  readonly id: string;
  /** The driver's kind. */
  readonly kind: string;
  /** How status and logs name it. */
  readonly label: string;
  readonly destination: Destination | SplitDestination;
  /** Several sources may share one target. */
  readonly mayConverge: boolean;
  /** One source may have several targets. */
  readonly fansOut: boolean;
  /** Every source gets the same name. */
  readonly fixedName: boolean;
  /** What every name starts with. */
  readonly nameStart: string;
  /** For a route that fans out: whether it has chosen this name, whether or not `names` can give it just now. */
  chooses?(name: string): boolean;
  /** Of a target that `names` no longer gives: it is `unchosen` and to be removed, or `gone` with what held it. */
  fateOf?(name: string): 'unchosen' | 'gone' | undefined;
  /** The names of the targets for a path that the sync takes. Throws `InvalidValue` when it can have none. */
  names(path: string): readonly string[];
}

export interface Sync {
  /** `kind/namespace/name`. */
  readonly id: string;
  /** `namespace/name`, as a mark names it. */
  readonly owner: string;
  readonly source: Source;
  /** Where the source is, as a destination's `store` would name the same place. */
  readonly place: string;
  /** Left out when audit entries say nothing about the source. */
  readonly tenant?: Tenant | undefined;
  readonly pattern: PathPattern;
  readonly filter: PathFilter;
  readonly shape: Shape;
  /** What `shape` was made from, as stable text. */
  readonly shapeSpec: string;
  readonly routes: readonly Route[];
  readonly dryRun: boolean;
  readonly suspended: boolean;
  readonly syncDelete: boolean;
  /** Undefined when the manifest does not say. */
  readonly conflictPolicy: 'overwrite' | 'fail' | undefined;
  readonly resyncIntervalMs: number;
  /** Resolves when the routes know their names. Rejects with a SyncError if they cannot soon. */
  ready?(signal: AbortSignal): Promise<void>;
  /** Begins each sweep, for a source whose state is to be reported even while it has no target. */
  probe?(signal: AbortSignal): Promise<void>;
  /** For a sync that takes no secret: the likely cause, where one can be found. Never rejects. */
  explainEmpty?(signal: AbortSignal): Promise<string | undefined>;
  /** The code that releases one set of held-back deletes. */
  readonly deleteConfirmation?: string | undefined;
}

export function takesPath(sync: Pick<Sync, 'pattern' | 'filter'>, path: string): boolean {
  return sync.pattern.match(path) !== undefined && sync.filter(path) === undefined;
}

/** Every path that the sync takes, and that may exist. It throws if the list is not whole. */
export async function* pathsOf(
  sync: Pick<Sync, 'source' | 'pattern' | 'filter'>,
  signal: AbortSignal,
  through?: ListCall,
): AsyncIterable<string> {
  const { source, pattern, filter } = sync;
  const enters = (folder: string): boolean => pattern.reaches(folder) && (filter.reaches?.(folder) ?? true);
  let seen = 0;
  for (const prefix of pattern.prefixes) {
    for await (const path of pattern.exact ? [prefix] : source.list(prefix, signal, enters, through)) {
      if (takesPath(sync, path)) yield path;
      if (++seen % PATHS_PER_TURN === 0) await yieldTurn();
    }
  }
}

export function describeEmpty({ pattern }: Sync, why: string | undefined): string {
  return `${pattern.text} takes no secret${why ? `: ${why}` : ''}`;
}

export function feedsTarget(sync: Sync, route: Route, path: string, name: string): boolean {
  return takesPath(sync, path) && namesOrNone(route, path).includes(name);
}

export function namesOrNone(route: Route, path: string): readonly string[] {
  try {
    return route.names(path);
  } catch {
    return [];
  }
}

/** The name that the destination's methods take. */
export function spelledName({ destination: { naming } }: Route, name: string): string {
  return naming.normalize?.(name) ?? name;
}

/** The same for all the names that are one target at the destination. */
export function foldedName(route: Route, name: string): string {
  const spelled = spelledName(route, name);
  return route.destination.naming.fold?.(spelled) ?? spelled;
}

export function shownName(route: Route, name: string): string {
  return route.destination.naming.display?.(name) ?? spelledName(route, name);
}

/** A name that can hold a credential is not stored: `recoverName` works it out again from a source path. */
export function storableName(route: Route, name: string): string | undefined {
  return route.destination.naming.display ? undefined : name;
}

export function recoverName(
  route: Route,
  stored: string | undefined,
  path: string | undefined,
): string | undefined {
  return stored ?? (path === undefined ? undefined : namesOrNone(route, path)[0]);
}
