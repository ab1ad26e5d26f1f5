import { deflateRawSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { Unpackr } from 'msgpackr/unpack';
import snappy from 'snappyjs';
import { describe, expect, it, vi } from 'vitest';
import { judgeEntry } from '../../../src/ingest/audit-entry.js';
import { MAX_ENTRY_BYTES } from '../../../src/ingest/limits.js';
import { PartialRecord } from '../../../src/ingest/partial-record.js';
import { auditEntry, auditLines, auditTraffic } from '../../support/audit-entries.js';
import { concat, findingsOf, hex, hintFor, hintsIn, pack, write, zstdFrame } from './harness.js';

const RUNS = { seed: 20_260_105, numRuns: 400 };

const lookAlike = fc.oneof(
  fc.constantFrom(
    'operation',
    'read',
    'update',
    '"operation":"read"',
    '"operation":"update"',
    '}\n{',
    '},{',
    '\\',
    '<&>',
    '\\u006f',
    'é🔑',
  ),
  fc.string({ maxLength: 6 }),
);
const secretData = fc.oneof(
  fc.constant({}),
  fc.constantFrom(
    { operation: 'read' },
    { operation: 'update' },
    { list: [{}, { request: { operation: 'read' } }] },
  ),
  fc.dictionary(lookAlike, lookAlike, { maxKeys: 3 }),
);
const entry = fc
  .record({
    type: fc.constantFrom('response', 'response', 'request'),
    operation: fc.constantFrom('read', 'read', 'list', 'create', 'update', 'patch', 'delete', 'recover'),
    path: fc.oneof(fc.constant('a'), lookAlike).map((key) => `kv/data/${key}`),
    request: fc.record({ data: secretData }),
  })
  .map(auditEntry);

const spelling = fc.record({
  seed: fc.integer({ min: 1, max: 2 ** 30 }),
  shuffles: fc.boolean(),
  escapeRate: fc.constantFrom(0, 0, 0.002, 0.2),
  spaces: fc.constantFrom([''], [''], ['', ' '], ['', ' ', '\t', '  '], ['', '', '', '', '\n', '\r\n']),
});

/** JSON for `value`, with keys in any order, white space between any tokens and any character escaped. */
function spell(value, { seed, shuffles, escapeRate, spaces }) {
  let state = seed;
  const random = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const gap = () => spaces[Math.floor(random() * spaces.length)];
  const unit = (character, rate) =>
    random() < rate || character > '\ud7ff'
      ? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
      : JSON.stringify(character).slice(1, -1);
  function text(string) {
    const rate = string === 'operation' && escapeRate > 0 ? 0.2 : escapeRate;
    return `"${string
      .split('')
      .map((character) => unit(character, rate))
      .join('')}"`;
  }
  function json(item) {
    if (typeof item === 'string') return text(item);
    if (typeof item !== 'object' || item === null) return JSON.stringify(item);
    if (Array.isArray(item)) return `[${item.map((inner) => gap() + json(inner) + gap()).join(',')}]`;
    const pairs = Object.entries(item).map((pair, index) => [shuffles ? random() : index, ...pair]);
    pairs.sort((left, right) => left[0] - right[0]);
    return `{${pairs.map(([, key, inner]) => `${gap()}${text(key)}${gap()}:${gap()}${json(inner)}${gap()}`).join(',')}}`;
  }
  return json(value);
}

const WRAPPERS = [
  (value) => value,
  (value) => value,
  (_value, log) => ({ log }),
  (_value, line) => ({ message: `vault: ${line}\n`, operation: 'read' }),
  (audit, log) => ({ log, audit }),
  (_value, log) => ({ log: JSON.stringify({ log }) }),
];
const record = fc
  .tuple(entry, fc.constantFrom(...WRAPPERS), spelling, spelling)
  .map(([value, wrap, inner, outer]) => {
    const wrapped = wrap(value, spell(value, { ...inner, spaces: inner.spaces.slice(0, 4) }));
    return { result: judgeEntry(value), wrapped, json: spell(wrapped, outer) };
  });
const joined = (records, separator) => records.map(({ json }) => json).join(separator);
const FRAMINGS = [
  (records) => joined(records, '\n'),
  (records) => `${joined(records, '\r\n')}\r\n`,
  (records) => joined(records, ''),
  (records) => `[${joined(records, ',')}]`,
  (records) => `{"entries":[${joined(records, ',')}]}`,
  (records) => concat(records.map(({ wrapped }) => pack(wrapped))),
  (records) => concat(records.map(({ wrapped }) => pack([[1, {}], wrapped]))),
];
const records = fc.array(record, { minLength: 1, maxLength: 6 });
const framing = fc.constantFrom(...FRAMINGS);
const sizes = fc.oneof(fc.constant([65_536]), fc.array(fc.integer({ min: 1, max: 4000 }), { minLength: 1 }));

const edits = fc.array(
  fc.tuple(
    fc.nat(),
    fc.nat(40),
    fc.oneof(fc.constantFrom('\n', '}\n{', '"', '\\', '{', '}', '[', ''), fc.uint8Array({ maxLength: 4 })),
  ),
  { minLength: 1, maxLength: 5 },
);
const damage = (body, changes) =>
  changes.reduce((bytes, [place, removed, added]) => {
    const at = place % (bytes.length + 1);
    return concat(bytes.subarray(0, at), added, bytes.subarray(at + removed));
  }, Buffer.from(body));

describe('the fast path', () => {
  it('gives the hints of the full parser, which are those of the entries', async () => {
    await fc.assert(
      fc.asyncProperty(records, framing, sizes, async (list, frame, sizes) => {
        const expected = list.map(({ result }) => result);
        expect(await findingsOf(frame(list), { parseAll: true })).toEqual(expected);
        expect(await findingsOf(frame(list), { sizes })).toEqual(expected);
      }),
      RUNS,
    );
  });

  it('gives the hints of the full parser on damaged bodies too', async () => {
    await fc.assert(
      fc.asyncProperty(records, framing, edits, sizes, async (list, frame, changes, sizes) => {
        const body = damage(frame(list), changes);
        expect(hintsIn(await findingsOf(body, { sizes }))).toEqual(
          hintsIn(await findingsOf(body, { parseAll: true })),
        );
      }),
      RUNS,
    );
  });

  it('does not take the first line of a write for a whole read', async () => {
    const body = `{"note":{"operation":"read"}\n,${JSON.stringify(write('a')).slice(1)}\n`;
    expect(await findingsOf(body)).toEqual([hintFor('a')]);
  });

  it.each([
    ['lines', auditLines],
    ['an array', JSON.stringify],
    ['wrapped lines', (entries) => auditLines(entries.map((value) => ({ log: JSON.stringify(value) })))],
  ])('parses only the writes in %s', async (name, frame) => {
    const body = frame(auditTraffic(1000));
    const parse = vi.spyOn(JSON, 'parse');
    const results = await findingsOf(body);
    const parses = parse.mock.calls.length;
    parse.mockRestore();
    expect([results.length, hintsIn(results).length]).toEqual([1000, 10]);
    expect(parses).toBe(name === 'wrapped lines' ? 40 : 20);
  });
});

describe('msgpack', () => {
  const sized = (type, width, size) =>
    concat(Buffer.of(type), hex(size.toString(16).padStart(2 * width, '0')));
  /** A payload that would start maps and strings, if it were not passed over. */
  const filler = (bytes) => Buffer.alloc(bytes, hex('81a5dbdf'));
  const withPayload = (types, extra = '') =>
    fc
      .tuple(fc.constantFrom(...types), fc.constantFrom(0, 1, 31, 255))
      .map(([[type, width], bytes]) => concat(sized(type, width, bytes), hex(extra), filler(bytes)));
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(
        ...[
          '00',
          '7f',
          'e0',
          'ff',
          'c0',
          'c2',
          'c3',
          'a0',
          'a1 81',
          'cc 81',
          'cd 8181',
          'd0 81',
          'd1 8181',
        ].map(hex),
        ...['ca', 'ce', 'd2', 'd6 ff'].map((type) => concat(hex(type), filler(4))),
        ...['cb', 'cf', 'd3', 'd7 00'].map((type) => concat(hex(type), filler(8))),
        concat(hex('bf'), filler(31)),
        concat(hex('d4 00'), filler(1)),
        concat(hex('d5 00'), filler(2)),
        concat(hex('d8 00'), filler(16)),
      ),
      withPayload([0xc4, 0xd9].flatMap((first) => [1, 2, 4].map((width, at) => [first + at, width]))),
      withPayload(
        [1, 2, 4].map((width, at) => [0xc7 + at, width]),
        '00',
      ),
      fc
        .tuple(fc.nat(2), fc.array(tie('value'), { maxLength: 3 }))
        .map(([form, items]) =>
          concat(form ? sized(0xdb + form, 2 * form, items.length) : Buffer.of(0x90 + items.length), items),
        ),
      fc.tuple(fc.nat(2), fc.array(tie('value'), { maxLength: 3 })).map(([form, items]) =>
        concat(
          form ? sized(0xdd + form, 2 * form, items.length) : Buffer.of(0x80 + items.length),
          items.map((item) => concat(pack('k'), item)),
        ),
      ),
    ),
  }));
  const tiny = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });

  it('records end where they should, whatever values they hold and wherever they are cut', async () => {
    await fc.assert(
      fc.asyncProperty(
        fc.array(value, { minLength: 1, maxLength: 4 }),
        fc.oneof(sizes, tiny),
        async (held, sizes) => {
          const reads = held.map((inner) =>
            concat(hex('82'), pack('request'), pack({ operation: 'read' }), pack('x'), inner),
          );
          const body = concat(
            hex('9292d700'),
            filler(8),
            pack({}),
            pack(write('a')),
            reads,
            pack(write('b')),
            reads,
          );
          const ignored = held.map(() => 'ignored');
          expect(await findingsOf(body, { sizes })).toEqual([
            hintFor('a'),
            ...ignored,
            hintFor('b'),
            ...ignored,
          ]);
        },
      ),
      RUNS,
    );
  });

  it.each([
    [1000, 'ignored'],
    [1001, 'nesting'],
  ])('nested %i deep is %s, and the next record is read', async (depth, result) => {
    const deep = concat(
      hex('82'),
      pack('request'),
      pack({ operation: 'read' }),
      pack('x'),
      Buffer.alloc(depth - 2, 0x92),
      hex('90'),
      Buffer.alloc(depth - 2),
    );
    expect(await findingsOf(concat(pack(write('a')), deep, pack(write('b'))))).toEqual([
      hintFor('a'),
      result,
      hintFor('b'),
    ]);
  });

  it('unpacks only the writes', async () => {
    const unpack = vi.spyOn(Unpackr.prototype, 'unpack');
    const results = await findingsOf(concat(auditTraffic(1000).map(pack)), { sizes: [4096] });
    const unpacked = unpack.mock.calls.length;
    unpack.mockRestore();
    expect([results.length, hintsIn(results).length, unpacked]).toEqual([1000, 10, 20]);
  });
});

describe('any bytes', () => {
  it('in JSON or msgpack are read to the end, with no more results than bytes', async () => {
    const token = fc.constantFrom(
      ...'{}[]",:\\\n '.split('').map((text) => Buffer.from(text)),
      ...['91', '81', 'dfffffffff', 'dbffff', 'c7', 'd7', 'c1'].map(hex),
    );
    const soup = fc.array(fc.oneof(token, fc.uint8Array({ maxLength: 3 })), { maxLength: 300, size: 'max' });
    await fc.assert(
      fc.asyncProperty(fc.constantFrom('{"', hex('9292d700')), soup, sizes, async (start, parts, sizes) => {
        const body = concat(start, parts);
        const results = await findingsOf(body, { sizes });
        expect(results).toEqual(await findingsOf(body, { parseAll: true }));
        expect(results.length).toBeLessThanOrEqual(body.length);
      }),
      RUNS,
    );
  });

  it('in a compressed body end in results or an error, and never in a hang', async () => {
    const text = Buffer.from(auditLines(auditTraffic(6)));
    const encoded = fc.constantFrom(
      gzipSync(text),
      deflateRawSync(text),
      snappy.compress(text),
      zstdFrame([text]),
    );
    await fc.assert(
      fc.asyncProperty(encoded, edits, sizes, async (body, changes, sizes) => {
        const outcome = await findingsOf(damage(body, changes), { sizes }).catch((error) => error);
        expect(outcome instanceof Error || outcome.length > 0).toBe(true);
      }),
      RUNS,
    );
  });

  it('of one record are kept only up to the entry limit', () => {
    const megabyte = Buffer.alloc(2 ** 20);
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 64 }), (megabytes) => {
        const partial = new PartialRecord();
        const allocate = vi.spyOn(Buffer, 'allocUnsafe');
        for (let count = 0; count < megabytes; count++) partial.keep(megabyte);
        const allocated = allocate.mock.calls.reduce((sum, [bytes]) => sum + bytes, 0);
        allocate.mockRestore();
        expect(allocated).toBeLessThan(3 * MAX_ENTRY_BYTES);
        expect(partial.finish() === 'entry_size').toBe(megabytes * 2 ** 20 > MAX_ENTRY_BYTES);
      }),
      { ...RUNS, numRuns: 15 },
    );
  });
});
