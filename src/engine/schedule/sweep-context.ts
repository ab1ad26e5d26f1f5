import type { Slots } from '../../base/slots.js';
import type { EngineEvent } from '../../model/events.js';
import type { Sync } from '../../model/sync.js';
import type { Ledger } from '../../store/contract.js';
import type { Digests } from '../plan/digests.js';
import type { Lane } from './lane.js';
import type { Lister } from './listing.js';
import type { Orphans } from './orphans.js';
import type { Rota } from './rota.js';

/** What the sweeps of all syncs have in common. */
export interface SweepServices {
  readonly ledger: Pick<Ledger, 'note' | 'setNote'>;
  readonly orphans: Pick<Orphans, 'claimsFor' | 'claimsChanged' | 'recount' | 'countOf'>;
  readonly digests: Digests;
  readonly lister: Lister;
  /** Limits how many syncs set out at once. Until its turn comes, a sweep is no more than a request. */
  readonly starts: Slots;
  /** There will be one sweep, and nothing here afterwards to retry what it leaves. */
  readonly oneOff: boolean;
  emit(event: EngineEvent): void;
}

export interface SweepContext {
  readonly sync: Sync;
  readonly lanes: readonly Lane[];
  /** That of the sync's Vault. */
  readonly rota: Rota;
  readonly services: SweepServices;
}
