import type { Override } from './environment.js';

/** The flags that stand for config keys. */
export interface ConfigFlags {
  readonly manifests?: string;
  readonly dataDir?: string;
  readonly metricsPort?: string;
  readonly events?: boolean;
  readonly operator?: boolean;
}

export function flagOverrides({
  manifests,
  dataDir,
  metricsPort,
  events,
  operator,
}: ConfigFlags): Override[] {
  const choosesHalves = events || operator;
  const candidates: [from: string, field: string, value: unknown][] = [
    ['--manifests', 'operator.backend.type', manifests === undefined ? undefined : 'file'],
    ['--manifests', 'operator.backend.params.path', manifests],
    ['--data-dir', 'dataDir', dataDir],
    ['--metrics-port', 'metrics.port', metricsPort && Number(metricsPort)],
    // One config often serves both halves, so a flag that names one turns the other off.
    ['--events', 'events.enabled', choosesHalves && Boolean(events)],
    ['--operator', 'operator.enabled', choosesHalves && Boolean(operator)],
  ];
  return candidates.flatMap(([from, field, value]) =>
    value === undefined ? [] : [{ from, field: field.split('.'), value }],
  );
}
