// What one pass has to ask of the other syncs, where the claims on its target do not settle whose it is.
import { SyncError } from '../../base/errors.js';
import type { Hop, Writer } from '../../model/flows.js';
import { feedsTarget, foldedName, type Route, type Sync } from '../../model/sync.js';
import type { Ledger } from '../../store/contract.js';
import type { Found, KeyRival } from '../ownership/may-write.js';
import { mayInherit, type Rival } from '../ownership/standing.js';
import type { Peers } from '../peers.js';
import { isPassingFault, type Wanted, type Wants } from './wants.js';

export interface NeighboursContext {
  readonly sync: Sync;
  readonly route: Route;
  readonly peers: Peers;
  readonly wants: Wants;
  readonly ledger: Pick<Ledger, 'note'>;
}

const ownerNote = (owner: string): string => `owner/${owner}`;

/** A deleted secret can keep its mark after the claim has ended, and after the sync has gone too. */
export async function rememberOwner(
  { owner, routes, dryRun }: Sync,
  ledger: Pick<Ledger, 'note' | 'setNote'>,
): Promise<void> {
  const leavesMarks = routes.some(
    ({ destination }) =>
      destination.layout === 'split' ||
      (destination.layout === 'document' ? destination.marks : destination.readKeys),
  );
  if (leavesMarks && !dryRun && !(await ledger.note(ownerNote(owner))))
    await ledger.setNote(ownerNote(owner), 'ran here');
}

export class Neighbours {
  readonly #context: NeighboursContext;
  readonly #name: string;
  readonly #signal: AbortSignal;

  constructor(context: NeighboursContext, name: string, signal: AbortSignal) {
    this.#context = context;
    this.#name = name;
    this.#signal = signal;
  }

  /** The hops that copy the target back to this source, if any do. */
  wayBack(path: string): Hop[] | undefined {
    const { sync, route, peers } = this.#context;
    const hops = peers.flows.wayBack({ sync, route, path, name: this.#name });
    return sync.dryRun || !hops?.some((hop) => hop.sync.dryRun) ? hops : undefined;
  }

  /** What a mark that names `owner` means to us. `formerOwner` is from our claim. */
  async judgeMark(owner: string | undefined, formerOwner: string | undefined): Promise<Found['mark']> {
    const { sync, route, peers, wants, ledger } = this.#context;
    if (owner === undefined) return undefined;
    if (owner === sync.owner) return 'ours';
    if (owner === formerOwner) return 'former';
    const named = peers.named(owner);
    if (named.length === 0) {
      const ranHere = (await ledger.note(ownerNote(owner))) !== undefined;
      return ranHere && mayInherit(sync, owner, peers) ? 'former' : undefined;
    }
    for (const { sync: other } of named) {
      if (!other) return 'rival';
      // By kind, since one account or project can be named in two ways.
      for (const theirs of other.routes.filter(({ kind }) => kind === route.kind)) {
        const wanted = await wants
          .at({ sync: other, route: theirs }, foldedName(route, this.#name), this.#signal)
          .catch(() => 'unknown');
        if (wanted) return 'rival';
      }
    }
    return mayInherit(sync, owner, peers) ? 'former' : 'rival';
  }

  /** The hold that its mark gives another sync on a key, where no claim tells of one. */
  async markedRival(owner: string, key: string): Promise<KeyRival | undefined> {
    const { route, peers, wants } = this.#context;
    for (const { id, sync } of peers.named(owner)) {
      if (!sync) return { key, sync: id };
      for (const theirs of sync.routes.filter(({ kind }) => kind === route.kind)) {
        const wanted = await wants
          .at({ sync, route: theirs }, foldedName(route, this.#name), this.#signal)
          .catch(() => 'unknown' as const);
        if (wanted === 'unknown') return { key, sync: id };
        if (wanted?.keys.has(key)) return { key, sync: id, wants: wanted.keys.get(key) };
      }
    }
    return undefined;
  }

  /** What the syncs with no claim here would write, for a target that no record accounts for. */
  async contenders(rivals: readonly Rival[]): Promise<(Writer & Wanted)[]> {
    const { route, peers, wants } = this.#context;
    const found: (Writer & Wanted)[] = [];
    for (const writer of peers.flows.neighbours(route, this.#name)) {
      if (writer.sync.dryRun || rivals.some(({ cover }) => cover?.route === writer.route)) continue;
      const wanted = await wants
        .at(writer, foldedName(route, this.#name), this.#signal)
        .catch((error: unknown) => {
          if (!isPassingFault(error)) return undefined;
          throw new SyncError(
            'Conflict',
            `the target may belong to ${writer.sync.id}, whose source cannot be read just now`,
          );
        });
      if (wanted) found.push({ ...writer, ...wanted });
    }
    return found;
  }

  /** Undefined when that cannot be told. */
  async wantedBy({ claim, cover }: Rival): Promise<Wanted | undefined> {
    const paths = claim.sources.map(({ path }) => path);
    return (
      cover &&
      this.#context.wants
        .from(
          cover,
          paths.filter((path) => feedsTarget(cover.sync, cover.route, path, cover.name)),
          this.#signal,
        )
        .catch(() => undefined)
    );
  }
}

export function firstRightConflict({ id }: Sync): SyncError {
  return new SyncError('Conflict', `the target belongs to ${id}, whose value it holds`);
}
