import { constants, inflateRawSync, inflateSync } from 'node:zlib';
import type { ByteSource } from '../byte-source.js';

import { inspectSnappyBlock } from './snappy-block.js';

export type Compression = 'gzip' | 'zlib' | 'deflate' | 'zstd' | 'snappy' | 'snappy-framed';

/** Enough to get past a deflate block's code tables, and for a wrong guess to fail. */
const TRIAL_BYTES = 1024;
const SIGNATURES: readonly (readonly [Compression, RegExp])[] = [
  ['gzip', /^1f8b/],
  ['zstd', /^(?:28b52ffd|5.2a4d18)/],
  ['snappy-framed', /^ff060000734e61507059/],
];
/** Its zero bytes would pass for a run of one-byte snappy literals. */
const UTF16_START = /^fffe..00/;
const AUDIT_TEXT = /\{\s*"|auth|request/;

/**
 * Tells the compression from the bytes, since proxies decode a body and leave its header, and shippers set
 * none. `Content-Encoding` only settles a doubt about the two formats that have no signature.
 */
export async function detectCompression(source: ByteSource, declared = ''): Promise<Compression | undefined> {
  const head = (await source.peek(TRIAL_BYTES + 1)).subarray(0, TRIAL_BYTES + 1);
  const start = head.toString('hex', 0, 10);
  const signed = SIGNATURES.find(([, signature]) => signature.test(start));
  if (signed) return signed[0];
  if (UTF16_START.test(start)) return undefined;

  const block = inspectSnappyBlock(head);
  if (block?.isWhole) return 'snappy';
  if (hasZlibHeader(head) && tryInflate(inflateSync, head)) return 'zlib';
  const inflated = tryInflate(inflateRawSync, head);
  if (inflated && (/deflate/i.test(declared) || AUDIT_TEXT.test(inflated.replaceAll('\0', ''))))
    return 'deflate';
  return block && (head.length > TRIAL_BYTES || /snappy/i.test(declared)) ? 'snappy' : undefined;
}

/** Spares most bodies a trial, whose failure is slow. */
function hasZlibHeader(head: Buffer): boolean {
  return head.length >= 2 && head.readUInt8(0) % 16 === 8 && head.readUInt16BE(0) % 31 === 0;
}

function tryInflate(decode: typeof inflateSync, head: Buffer): string | undefined {
  try {
    return decode(head, { finishFlush: constants.Z_SYNC_FLUSH }).toString('latin1');
  } catch {
    return undefined;
  }
}

export async function* decompress(
  source: ByteSource,
  compression: Compression,
): AsyncGenerator<Buffer, void> {
  switch (compression) {
    case 'zstd':
      return yield* (await import('./zstd.js')).decodeZstd(source);
    case 'snappy':
      return yield* (await import('./snappy.js')).decodeSnappyBlock(source);
    case 'snappy-framed':
      return yield* (await import('./snappy.js')).decodeSnappyFrames(source);
    default:
      return yield* (await import('./inflate.js')).inflate(source, compression);
  }
}
