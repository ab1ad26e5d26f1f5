import type { Metrics } from './metrics.js';
import type { SyncEvent, SyncState } from './sync-state.js';

/** Counts an event in the process where it happened, so that sums over workers are right. */
export function meterOutcome(metrics: Metrics, event: SyncEvent, state: SyncState): void {
  const { namespace, name, sync } = state.resource;
  const labels = { namespace, name };
  if (event.type === 'sweepFinished') {
    metrics.syncs.countRun(labels, event.durationMs / 1000);
    metrics.syncs.countErrors(labels, event.failure ? 1 : 0);
  }
  if (event.type !== 'pass') return;

  const destination = state.routes.get(event.route)?.route.kind ?? 'unknown';
  if (!event.bySweep) metrics.syncs.countRun(labels, event.durationMs / 1000);
  if (event.failures.length > 0) metrics.syncs.countErrors(labels, 1);
  if (event.failures.some(({ reason }) => reason === 'Throttled')) metrics.throttled.inc({ destination });
  if (sync?.dryRun) return;
  if (event.lagMs !== undefined) metrics.lag.observe({ destination }, event.lagMs / 1000);
  for (const { action, drift } of event.changes) {
    metrics.changes.inc({ destination, action });
    if (drift) metrics.drift.inc({ namespace, name, kind: drift });
  }
}
