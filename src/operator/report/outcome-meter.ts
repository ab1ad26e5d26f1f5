import type { Metrics } from './metrics.js';
import type { SyncEvent, SyncState } from './sync-state.js';

/** Counts an event in the process where it happened, so that sums over workers are right. */
export function meterOutcome(metrics: Metrics, event: SyncEvent, state: SyncState): void {
  const { namespace, name, sync } = state.resource;
  const labels = { namespace, name };
  const ran = (durationMs: number): void => {
    metrics.syncsTotal.inc(labels);
    metrics.syncDuration.observe(labels, durationMs / 1000);
  };
  if (event.type === 'sweepFinished') {
    ran(event.durationMs);
    metrics.syncErrors.inc(labels, event.failure ? 1 : 0);
  }
  if (event.type !== 'pass') return;

  const destination = state.routes.get(event.route)?.route.kind ?? 'unknown';
  if (!event.bySweep) ran(event.durationMs);
  if (event.failures.length > 0) metrics.syncErrors.inc(labels);
  if (event.failures.some(({ reason }) => reason === 'Throttled')) metrics.throttled.inc({ destination });
  if (sync?.dryRun) return;
  if (event.lagMs !== undefined) metrics.lag.observe({ destination }, event.lagMs / 1000);
  for (const { action, drift } of event.changes) {
    metrics.changes.inc({ destination, action });
    if (drift) metrics.drift.inc({ ...labels, kind: drift });
  }
}
