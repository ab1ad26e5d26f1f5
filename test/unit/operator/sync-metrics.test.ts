import fc from 'fast-check';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { expect, it } from 'vitest';
import { SyncMetrics } from '../../../src/operator/report/sync-metrics.js';

const linesOf = (text) => text.split('\n').filter(Boolean).sort();

/** The same metrics, kept by prom-client. */
function reference({ families }) {
  const registry = new Registry();
  const kinds = { gauge: Gauge, counter: Counter, histogram: Histogram };
  const made = families.map(({ type, name, help, labelNames }) => [
    name.replace('vault_secret_sync_', ''),
    new kinds[type]({ name, help, labelNames, buckets: [0.01, 0.1, 1, 10, 100], registers: [registry] }),
  ]);
  return { registry, of: Object.fromEntries(made) };
}

const STEPS = {
  run(metrics, of, labels, amount) {
    metrics.countRun(labels, amount);
    of.syncs_total.inc(labels);
    of.sync_duration.observe(labels, amount);
  },
  errors(metrics, of, labels, amount) {
    metrics.countErrors(labels, amount);
    of.sync_errors.inc(labels, amount);
  },
  leads(metrics, of, labels, amount) {
    metrics.setGauges(labels, { active: amount > 1, sound: amount < 1, heldDeletes: amount });
    of.active_syncs.set(labels, Number(amount > 1));
    of.sync_status.set(labels, Number(amount < 1));
    of.held_deletes.set(labels, amount);
  },
  follows(metrics, of, labels) {
    metrics.resetGauges();
    metrics.setGauges(labels, { active: true });
    for (const gauge of [of.active_syncs, of.sync_status, of.held_deletes]) gauge.reset();
    of.active_syncs.set(labels, 1);
  },
  forget(metrics, of, labels) {
    metrics.forget(labels);
    for (const metric of Object.values(of)) metric.remove(labels);
  },
};

it('writes what prom-client would', async () => {
  const step = fc.record({
    act: fc.constantFrom(...Object.values(STEPS)),
    namespace: fc.constantFrom('default', 'a"b'),
    name: fc.constantFrom('app', 'é\\n\n'),
    amount: fc.constantFrom(0, 1e-7, 0.01, 0.5, 1, 100, 2000),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), async (steps) => {
      const metrics = new SyncMetrics();
      const { registry, of } = reference(metrics);
      for (const { act, namespace, name, amount } of steps) act(metrics, of, { namespace, name }, amount);
      expect(linesOf([...metrics.text()].join(''))).toEqual(linesOf(await registry.metrics()));
    }),
    { seed: 20_261_220, numRuns: 200 },
  );
});

it('gives many syncs in small pieces, and each series once though syncs come and go meanwhile', () => {
  const metrics = new SyncMetrics();
  const labels = (n) => ({ namespace: 'default', name: `sync-${n}` });
  for (let n = 0; n < 2000; n++) metrics.countRun(labels(n), 1);
  const whole = [...metrics.text()].join('');
  const pieces = [];
  for (const piece of metrics.text()) {
    pieces.push(piece);
    metrics.forget(labels(0));
    metrics.countRun(labels(0), 1);
  }
  expect(pieces.join('')).toBe(whole);
  expect(whole.match(/^vault_secret_sync_sync_duration_count/gm)).toHaveLength(2000);
  expect(Math.max(...pieces.map(({ length }) => length))).toBeLessThan(64 * 1024);
});
