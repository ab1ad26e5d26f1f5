import { pause } from '../../base/backoff.js';
import type { Claim } from '../../model/records.js';
import { feedsTarget, type Route, type Sync } from '../../model/sync.js';
import { rememberOwner } from '../deliver/neighbours.js';
import { type Cover, coverOf, isTarget, placeOf } from '../ownership/coverage.js';
import { Census } from '../ownership/hold.js';
import type { Digests } from '../plan/digests.js';
import { addPath, type Listing } from './listing.js';
import type { SweepContext } from './sweep-context.js';

const CLAIMS_BETWEEN_RESTS = 100;

/** The claimed sources of one route that the listing does not lead to, by their numbers in its `paths`. */
export interface Unlisted {
  /** Those from which the route still gets the target's name. */
  readonly paths: number[];
  /** The others, by target. */
  readonly byName: Map<string, number[]>;
}

/** One listing and one reading of the ledger: all that a sweep has to visit. */
export interface Inventory extends Listing {
  readonly census: Census;
  /** Has each route that has claims. */
  readonly unlisted: Map<Route, Unlisted>;
}

/** With `restMs` it leaves most of the process's time to other work. */
export async function takeInventory(
  { sync, services }: SweepContext,
  listing: Listing,
  stopping: AbortSignal,
  restMs = 0,
): Promise<Inventory> {
  const { ledger, orphans, digests } = services;
  const inventory: Inventory = { census: new Census(listing.paths), unlisted: new Map(), ...listing };
  const place = placeOf(sync, digests);
  await rememberOwner(sync, ledger);
  let read = 0;
  for await (const [target, claim] of orphans.claimsFor(sync)) {
    if (restMs > 0 && ++read % CLAIMS_BETWEEN_RESTS === 0) await pause(restMs, stopping);
    stopping.throwIfAborted();
    // The index of its source's keys leads to a key's own secret.
    const cover = claim.key === undefined && coverToVisit(sync, digests, target, claim);
    if (cover) enter(inventory, sync, place, cover, claim);
  }
  return inventory;
}

export function addTo<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

function coverToVisit(sync: Sync, digests: Digests, target: string, claim: Claim): Cover | undefined {
  const route = sync.routes.find(({ id }) => id === claim.route);
  // A route that fans out also has to visit the targets that it no longer chooses.
  if (route?.fansOut && claim.name !== undefined) return { route, name: claim.name };
  return coverOf(sync, claim, isTarget(digests, target));
}

function enter(inventory: Inventory, sync: Sync, place: string, { route, name }: Cover, claim: Claim): void {
  const { paths, listed, failure, census } = inventory;
  const unlisted: Unlisted = inventory.unlisted.get(route) ?? { paths: [], byName: new Map() };
  inventory.unlisted.set(route, unlisted);
  for (const record of claim.sources) {
    const index = addPath(paths, record.path);
    const isListed = index < listed;
    const fed = feedsTarget(sync, route, record.path, name);
    if (!fed || (route.fansOut && !isListed)) addTo(unlisted.byName, name, index);
    else if (!isListed) unlisted.paths.push(index);

    if (route.fansOut) census.count(name, record, false);
    else if (fed && sync.syncDelete)
      census.count(record.path, record, !isListed && !failure && (record.place ?? place) === place);
  }
}
