// The metrics that are worked out at each scrape.
import type { Engine } from '../../engine/engine.js';
import type { Resource } from '../../manifest/resource.js';
import type { Board } from './board.js';
import type { Metrics } from './metrics.js';

export interface Gauged {
  readonly leading: boolean;
  readonly board: Board;
  resources(): Resource[];
  sourceVaults(): Map<string, number | undefined>;
}

/** `engine` is undefined on a standby. */
export async function refreshGauges(
  metrics: Metrics,
  operator: Gauged,
  engine: Pick<Engine, 'backlogSize' | 'activity' | 'orphans'> | undefined,
): Promise<void> {
  const { syncs, lastEntry, backlog, leader, orphans } = metrics;
  const { leading, board } = operator;
  syncs.resetGauges();
  lastEntry.reset();
  backlog.set(engine?.backlogSize() ?? 0);
  leader.set(Number(leading));
  if (!engine) return orphans.reset();
  for (const [tenant, atMs = 0] of operator.sourceVaults()) lastEntry.set({ tenant }, atMs / 1000);
  for (const { id, namespace, name, sync } of operator.resources()) {
    const { delivering, sweeping } = engine.activity(id);
    const state = board.state(id);
    const active = delivering || sweeping;
    const [sound, heldDeletes] = [sync !== undefined && !state?.failing, state?.held?.count ?? 0];
    syncs.setGauges({ namespace, name }, leading ? { active, sound, heldDeletes } : { active });
  }
  const counts = leading ? await engine.orphans.counts() : [];
  orphans.reset();
  for (const [id, count] of counts) {
    const [, namespace = '', name = ''] = id.split('/');
    orphans.inc({ namespace, name }, count);
  }
}
