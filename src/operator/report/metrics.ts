import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import { METRIC_PREFIX, SYNC_LABELS, type SyncLabels, SyncMetrics } from './sync-metrics.js';

/** Every metric of the service. No label holds a secret's path. */
export class Metrics {
  readonly registry = new Registry();
  readonly syncs = new SyncMetrics();

  readonly orphans = this.#gauge(
    'orphans',
    'Copies that an edited or removed manifest left behind.',
    SYNC_LABELS,
  );
  readonly drift = this.#counter('drift_total', 'Repairs of a missed event or an edit at the destination.', [
    ...SYNC_LABELS,
    'kind',
  ]);
  readonly changes = this.#counter('changes_total', 'Changes made at destinations.', [
    'destination',
    'action',
  ]);
  readonly throttled = this.#counter('throttled_total', 'Passes put off by a rate limit.', ['destination']);
  readonly lag = this.#histogram(
    'lag_seconds',
    'From receiving an audit entry to the change at a destination.',
    ['destination'],
    [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 300],
  );
  readonly notices = this.#counter('notices_total', 'Notices: sent, failed or dropped.', ['outcome']);

  readonly entries = this.#counter(
    'ingest_entries_total',
    'Audit entries: accepted, ignored, malformed or dropped.',
    ['outcome'],
  );
  readonly refusals = this.#counter('ingest_refusals_total', 'Requests and connections that were refused.', [
    'reason',
  ]);
  readonly unresolved = this.#counter(
    'unresolved_hints_total',
    'Hints from an origin that matches no source Vault.',
    [],
  );
  readonly lastEntry = this.#gauge(
    'last_entry_timestamp_seconds',
    'When a source Vault was last heard from; 0 if never.',
    ['tenant'],
  );

  readonly queueDepth = this.#gauge('queue_depth', 'Batches of hints not yet handled.', []);
  readonly backlog = this.#gauge('backlog_jobs', 'Jobs that wait for a destination or a retry.', []);
  readonly unreadable = this.#counter(
    'unreadable_messages_total',
    'Stored messages that could not be read and were set aside.',
    [],
  );
  readonly healthy = this.#gauge('healthy', '0 while a part (store, manifests) has stalled.', ['part']);
  readonly leader = this.#gauge('leader', '1 in the process that sweeps and reports.', []);

  readonly #refreshers: (() => unknown)[] = [];

  constructor() {
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 });
  }

  /** `refresh` sets gauges before each scrape. */
  onScrape(refresh: () => unknown): void {
    this.#refreshers.push(refresh);
  }

  /** The text, in pieces. */
  async scrape(): Promise<Iterable<string>> {
    // A store that is down must not take the metrics that say so with it.
    await Promise.allSettled(this.#refreshers.map(async (refresh) => refresh()));
    return this.#text(await this.registry.metrics());
  }

  forget(labels: SyncLabels): void {
    this.syncs.forget(labels);
    for (const kind of ['edited', 'missed']) this.drift.remove({ ...labels, kind });
  }

  *#text(ofRegistry: string): Iterable<string> {
    yield ofRegistry;
    yield* this.syncs.text();
  }

  #gauge<L extends string>(name: string, help: string, labelNames: readonly L[]): Gauge<L> {
    return new Gauge({ name: METRIC_PREFIX + name, help, labelNames, registers: [this.registry] });
  }

  #counter<L extends string>(name: string, help: string, labelNames: readonly L[]): Counter<L> {
    return new Counter({ name: METRIC_PREFIX + name, help, labelNames, registers: [this.registry] });
  }

  #histogram<L extends string>(
    name: string,
    help: string,
    labelNames: readonly L[],
    buckets: number[],
  ): Histogram<L> {
    return new Histogram({
      name: METRIC_PREFIX + name,
      help,
      labelNames,
      buckets,
      registers: [this.registry],
    });
  }
}
