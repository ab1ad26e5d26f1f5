// The metrics that every sync has. In prom-client they take 2.5 KB a sync, and a scrape 8 KB more for each.
import type { Identity } from '../../manifest/resource.js';

export const METRIC_PREFIX = 'vault_secret_sync_';
export const SYNC_LABELS = ['namespace', 'name'] as const;
const BOUNDS_SECONDS = [0.01, 0.1, 1, 10, 100];
const CHUNK_CHARS = 32 * 1024;

export type SyncLabels = Pick<Identity, 'namespace' | 'name'>;

/** What is worked out at each scrape. Only the leader knows more than `active`. */
export interface SyncGauges {
  readonly active: boolean;
  readonly sound?: boolean;
  readonly heldDeletes?: number;
}

/** The values of one sync. An undefined one has no series. */
class Row {
  active: number | undefined;
  sound: number | undefined;
  heldDeletes: number | undefined;
  errors: number | undefined;
  runs: number | undefined;
  seconds = 0;
  /** For each bound, the runs that took no longer. */
  readonly within = BOUNDS_SECONDS.map(() => 0);
}

interface MetricFamily {
  readonly name: string;
  readonly type: string;
  readonly help: string;
  readonly labelNames: readonly string[];
}

interface Family extends MetricFamily {
  lines(labels: string, row: Row): string;
}

function family(type: string, shortName: string, help: string, value: Exclude<keyof Row, 'within'>): Family {
  const name = METRIC_PREFIX + shortName;
  const lines: Family['lines'] = (labels, row) => {
    if (row[value] === undefined) return '';
    return type === 'histogram' ? histogramLines(name, labels, row) : `${name}{${labels}} ${row[value]}\n`;
  };
  return { name, type, help, labelNames: SYNC_LABELS, lines };
}

function histogramLines(name: string, labels: string, { within, runs, seconds }: Row): string {
  const buckets = BOUNDS_SECONDS.map(
    (bound, at) => `${name}_bucket{le="${bound}",${labels}} ${within[at]}\n`,
  );
  return (
    `${buckets.join('')}${name}_bucket{le="+Inf",${labels}} ${runs}\n` +
    `${name}_sum{${labels}} ${seconds}\n${name}_count{${labels}} ${runs}\n`
  );
}

const FAMILIES = [
  family('gauge', 'active_syncs', '1 while a sync is sweeping or delivering.', 'active'),
  family('gauge', 'sync_status', '0 while a sync is failing, otherwise 1.', 'sound'),
  family('counter', 'syncs_total', 'Sweeps, and passes over one target outside a sweep.', 'runs'),
  family('counter', 'sync_errors', 'Passes and listings that failed, retries included.', 'errors'),
  family('histogram', 'sync_duration', 'Seconds taken by what syncs_total counts.', 'runs'),
  family('gauge', 'held_deletes', 'Deletes that a sweep is holding back.', 'heldDeletes'),
];

export class SyncMetrics {
  readonly families: readonly MetricFamily[] = FAMILIES;
  /** By the text of their labels. */
  readonly #rows = new Map<string, Row>();

  countRun(sync: SyncLabels, seconds: number): void {
    const row = this.#rowOf(sync);
    row.runs = (row.runs ?? 0) + 1;
    row.seconds += seconds;
    for (const [at, bound] of BOUNDS_SECONDS.entries())
      if (seconds <= bound) row.within[at] = (row.within[at] ?? 0) + 1;
  }

  /** Zero starts the series. */
  countErrors(sync: SyncLabels, count: number): void {
    const row = this.#rowOf(sync);
    row.errors = (row.errors ?? 0) + count;
  }

  setGauges(sync: SyncLabels, { active, sound, heldDeletes }: SyncGauges): void {
    const row = this.#rowOf(sync);
    row.active = Number(active);
    row.sound = sound === undefined ? undefined : Number(sound);
    row.heldDeletes = heldDeletes;
  }

  resetGauges(): void {
    for (const row of this.#rows.values()) row.active = row.sound = row.heldDeletes = undefined;
  }

  forget(sync: SyncLabels): void {
    this.#rows.delete(labelText(sync));
  }

  /** In Prometheus's text format, a piece at a time: for 10,000 syncs it is 13 MB. */
  *text(): Iterable<string> {
    // A sync that was removed and added again meanwhile would come twice, and Prometheus refuses that.
    const rows = [...this.#rows];
    let chunk = '';
    for (const { name, type, help, lines } of FAMILIES) {
      chunk += `\n# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`;
      for (const [labels, row] of rows) {
        chunk += lines(labels, row);
        if (chunk.length < CHUNK_CHARS) continue;
        yield chunk;
        chunk = '';
      }
    }
    yield chunk;
  }

  #rowOf(sync: SyncLabels): Row {
    const labels = labelText(sync);
    let row = this.#rows.get(labels);
    if (!row) {
      row = new Row();
      this.#rows.set(labels, row);
    }
    return row;
  }
}

function labelText({ namespace, name }: SyncLabels): string {
  return `namespace="${escaped(namespace)}",name="${escaped(name)}"`;
}

function escaped(value: string): string {
  return value.replace(/[\\"\n]/g, (character) => (character === '\n' ? '\\n' : `\\${character}`));
}
