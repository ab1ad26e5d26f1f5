import { deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import snappy from 'snappyjs';
import { describe, expect, it } from 'vitest';
import { MAX_ENTRY_BYTES } from '../../../src/ingest/limits.js';
import { auditLines } from '../../support/audit-entries.js';
import { concat, findingsOf, hex, hintFor, hintsIn, pack, read, write, zstdFrame } from './harness.js';

const ENTRIES = [read('a'), write('café 🔑'), read('b'), read('c'), write('d', { version: 9 })];
const EXPECTED = ['ignored', hintFor('café 🔑'), 'ignored', 'ignored', hintFor('d', 9)];
const LINES = ENTRIES.map((entry) => JSON.stringify(entry));
const TEXT = auditLines(ENTRIES);
const each = (wrap) => auditLines(LINES.map((line, index) => wrap(line, ENTRIES[index])));
const fluentBit = (record, seconds = '69000000') =>
  concat(hex(`9292 d700 ${seconds} 00000000 80`), pack(record));

const FORMATS = {
  lines: TEXT,
  'lines with no final newline': LINES.join('\n'),
  'a BOM, CRLF and blank lines': `\ufeff\r\n${LINES.join('\r\n \r\n')}\r\n`,
  'UTF-16LE': Buffer.from(`\ufeff${TEXT}`, 'utf16le'),
  'UTF-16BE': Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16(),
  'UTF-16 with no BOM': Buffer.from(TEXT, 'utf16le'),
  'an array': JSON.stringify(ENTRIES),
  'objects back to back': LINES.join(''),
  'a pretty array': JSON.stringify(ENTRIES, null, 2),
  'pretty objects': ENTRIES.map((entry) => JSON.stringify(entry, null, '\t')).join('\n'),
  'a payload around an array': JSON.stringify({ source: 'vault', tags: ['a'], data: { logs: ENTRIES } }),
  'a device prefix': LINES.map((line) => `[vault] audit:${line}\n`).join(''),
  'a prefix that starts like zlib': LINES.map((line) => `x^${line}\n`).join(''),
  'CRI lines': LINES.map((line) => `2026-01-05T10:00:00.1Z stdout F ${line}\n`).join(''),
  'Docker lines': each((line) => ({ log: `${line}\n`, stream: 'stdout' })),
  'a prefixed line in message': each((line) => ({ message: `vault: ${line}`, host: 'a' })),
  'Docker lines in log': each((line) => ({ log: JSON.stringify({ log: line }) })),
  'a merge_log_key beside the raw line': each((log, audit) => ({ log, kubernetes: { pod: 'a' }, audit })),
  'merged keys beside the raw line': each((log, entry) => ({ log, ...entry })),
  'a line kept twice': each((line) => ({ message: line, event: { original: line } })),
  "Fluentd's msgpack": concat(ENTRIES.map(pack)),
  'msgpack with binary lines': concat(LINES.map((line) => pack({ message: Buffer.from(line) }))),
  "Fluent Bit's old msgpack": concat(ENTRIES.map((entry) => pack([1767607200.5, entry]))),
  "Fluent Bit's msgpack with a group": concat(
    fluentBit({ resource: {} }, 'ffffffff'),
    ENTRIES.map((entry) => fluentBit(entry)),
    fluentBit({}, 'fffffffe'),
  ),
};

const halves = (bytes) => [bytes.subarray(0, 999), bytes.subarray(999)];
const snappyChunk = (type, data) => {
  const header = Buffer.alloc(8, type);
  header.writeUIntLE(data.length + 4, 1, 3);
  return concat(header, data);
};
const CODECS = {
  plain: (bytes) => bytes,
  gzip: gzipSync,
  'gzip members': (bytes) => concat(halves(bytes).map((half) => gzipSync(half))),
  zlib: deflateSync,
  'raw deflate': deflateRawSync,
  'zstd frames': (bytes) => {
    const [first, second] = halves(bytes);
    const skippable = hex('502a4d18 02000000 abcd');
    return concat(
      skippable,
      zstdFrame([first], { checksum: true }),
      zstdFrame([...halves(second), Buffer.of()]),
    );
  },
  snappy: (bytes) => snappy.compress(bytes),
  'framed snappy': (bytes) => {
    const [first, second] = halves(bytes);
    return concat(hex('ff060000'), 'sNaPpY', snappyChunk(1, first), snappyChunk(0, snappy.compress(second)));
  },
};

describe.each(Object.entries(CODECS))('told by content: %s', (_codec, encode) => {
  it.each(Object.entries(FORMATS))('%s', async (_format, body) => {
    const encoded = encode(Buffer.from(body));
    expect(await findingsOf(encoded)).toEqual(EXPECTED);
    expect(await findingsOf(encoded, { sizes: [1, 1, 1, 97] })).toEqual(EXPECTED);
  });

  it('is not misled by a wrong Content-Encoding', async () => {
    for (const contentEncoding of ['gzip', 'deflate', 'snappy', 'zstd', 'br']) {
      const body = encode(FORMATS["Fluent Bit's msgpack with a group"]);
      expect(await findingsOf(body, { contentEncoding })).toEqual(EXPECTED);
    }
  });
});

describe('a bad entry costs only itself', () => {
  it.each(['', 'vault: '])('wherever a line with prefix "%s" is cut', async (prefix) => {
    const rest = LINES.map((line) => `${prefix}${line}\n`).join('');
    for (let length = 1; length < LINES[1].length; length++) {
      const body = `${prefix}${LINES[1].slice(0, length)}\n${rest}`;
      expect(await findingsOf(body), `cut at ${length}`).toEqual(['malformed', ...EXPECTED]);
    }
  });

  it.each(['not JSON', '{"a":1}', '{bad}', '"text"', '\0\0\0', '{"log":"a server log line"}'])(
    '%j',
    async (line) => {
      expect(await findingsOf(`${TEXT}${line}\n${TEXT}`)).toEqual([...EXPECTED, 'malformed', ...EXPECTED]);
    },
  );

  it('at the end of a truncated array or msgpack run', async () => {
    for (const body of [FORMATS['an array'], FORMATS["Fluentd's msgpack"]]) {
      expect(await findingsOf(body.slice(0, -50))).toEqual([...EXPECTED.slice(0, -1), 'malformed']);
    }
  });

  it('between msgpack records', async () => {
    const foreignExtension = hex('91 d4 72 40');
    const body = concat(pack(write('a')), hex('c1c1c1'), foreignExtension, pack(write('b')));
    expect(await findingsOf(body)).toEqual([hintFor('a'), 'malformed', 'malformed', hintFor('b')]);
  });

  const deep = `{"a":${'['.repeat(5000)}${']'.repeat(5000)}}`;
  it.each([
    ['entry_size', 'a long line', () => JSON.stringify({ a: 'x'.repeat(MAX_ENTRY_BYTES) })],
    ['entry_size', 'countless objects', () => `{"a":[${'{},'.repeat(600_000)}1]}`],
    ['nesting', 'a deep line', () => deep],
    ['nesting', 'a deep wrapped line', () => JSON.stringify({ log: deep })],
  ])('past the %s limit: %s', async (limit, _name, line) => {
    expect(await findingsOf(`${line()}\n${TEXT}`)).toEqual([limit, ...EXPECTED]);
  });

  it('past a limit in msgpack', async () => {
    const body = concat(
      Buffer.alloc(5000, 0x91),
      hex('01'),
      pack({ a: 'x'.repeat(MAX_ENTRY_BYTES) }),
      pack(write('a')),
    );
    expect(await findingsOf(body)).toEqual(['nesting', 'entry_size', hintFor('a')]);
  });

  it('does not take an entry inside a secret for a second one', async () => {
    const outer = write('outer', { request: { data: { entry: write('inner'), log: LINES[1] } } });
    expect(hintsIn(await findingsOf(auditLines([outer])))).toEqual([hintFor('outer')]);
  });
});

describe('limits on a body', () => {
  const spaces = { byte: 0x20, times: 131_072 };
  it.each([
    ['compression_ratio', () => concat(Array(64).fill(gzipSync(Buffer.alloc(2 ** 24, ' '))))],
    ['compression_ratio', () => zstdFrame(Array(20_000).fill(spaces))],
    ['zstd_window', () => zstdFrame([spaces], { windowLog: 30 })],
    ['zstd_blocks', () => zstdFrame(Array(20_000).fill({ byte: 0x20, times: 1 }), { windowLog: 24 })],
    ['snappy_block', () => concat(hex('ffffffff07 0020'), Array(1000).fill(hex('fe0100')))],
  ])('%s', async (limit, body) => {
    await expect(findingsOf(body(), { sizes: [16_384] })).rejects.toMatchObject({ limit });
  });
});

it('gives up on a zstd block that asks for gigabytes of matches', async () => {
  // No literals, then 98,047 sequences that each repeat 65,539 bytes.
  const block = hex('28b52ffd 0038 550000 00 ffffff 54 000034 0001');
  await expect(findingsOf(block)).rejects.toMatchObject({ code: 'ERR_SCRIPT_EXECUTION_TIMEOUT' });
});
