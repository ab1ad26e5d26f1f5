import { expect, it } from 'vitest';
import { HintBatcher } from '../../../src/ingest/hint-batcher.js';
import { hintFor } from './harness.js';

function batchesOf(hints) {
  const batches = [];
  const batcher = new HintBatcher((batch) => batches.push(batch));
  for (const hint of hints) batcher.add(hint);
  batcher.flush();
  return batches;
}
const deletion = (path) => ({ namespace: '', mount: 'kv/', path, deleted: true });

it('merges repeats at the latest position, with the highest version', () => {
  expect(batchesOf([hintFor('a', 3), hintFor('b'), hintFor('a', 2)])).toEqual([
    [hintFor('b'), hintFor('a', 3)],
  ]);
});

it('lets a delete replace a write, and a write a delete', () => {
  expect(batchesOf([hintFor('a', 3), deletion('kv/data/a')])).toEqual([[deletion('kv/data/a')]]);
  expect(batchesOf([deletion('kv/data/a'), hintFor('a', 4)])).toEqual([[hintFor('a', 4)]]);
});

it('forgets a version once the numbering restarts', () => {
  const hints = [hintFor('a', 5), deletion('kv/metadata/a'), hintFor('a', 1)];
  expect(batchesOf(hints)).toEqual([hints.slice(1)]);
});

it('keeps namespaces apart', () => {
  const hints = [hintFor('a'), { ...hintFor('a'), namespace: 'team' }];
  expect(batchesOf(hints)).toEqual([hints]);
});

it('splits by count and by bytes', () => {
  const sizes = (count, stem) =>
    batchesOf(Array.from({ length: count }, (_, index) => hintFor(stem + index))).map(
      (batch) => batch.length,
    );
  expect(sizes(1001, '')).toEqual([500, 500, 1]);
  expect(sizes(20, 'é'.repeat(5000))).toEqual([13, 7]);
});
