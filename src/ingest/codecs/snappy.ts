import snappy from 'snappyjs';
import type { ByteSource } from '../byte-source.js';
import { BodyLimitError, MAX_SNAPPY_BLOCK_BYTES } from '../limits.js';
import { inspectSnappyBlock } from './snappy-block.js';

const COMPRESSED_CHUNK = 0;
const PLAIN_CHUNK = 1;
const FIRST_SKIPPABLE_CHUNK = 0x80;
const CHECKSUM_BYTES = 4;

/** The raw format is one block that may refer back to any part of itself, so it is decoded whole. */
export async function* decodeSnappyBlock(source: ByteSource): AsyncGenerator<Buffer, void> {
  const declaredBytes = declaredLength(await source.peek(5));
  // The format's worst case, for data that does not compress.
  const maxEncodedBytes = 32 + declaredBytes + Math.ceil(declaredBytes / 6);
  yield uncompress(await source.peek(maxEncodedBytes + 1));
}

export async function* decodeSnappyFrames(source: ByteSource): AsyncGenerator<Buffer, void> {
  while ((await source.peek(1)).length > 0) {
    const header = await source.take(4);
    const type = header.readUInt8(0);
    const size = header.readUIntLE(1, 3);
    if (type >= FIRST_SKIPPABLE_CHUNK) await source.skip(size);
    else if (type === PLAIN_CHUNK) yield (await source.take(size)).subarray(CHECKSUM_BYTES);
    else if (type === COMPRESSED_CHUNK) yield uncompress((await source.take(size)).subarray(CHECKSUM_BYTES));
    else throw new Error('unknown snappy chunk');
  }
}

function declaredLength(block: Buffer): number {
  const declaredBytes = inspectSnappyBlock(block.subarray(0, 5))?.declaredBytes ?? 0;
  if (declaredBytes > MAX_SNAPPY_BLOCK_BYTES) throw new BodyLimitError('snappy_block');
  return declaredBytes;
}

function uncompress(block: Buffer): Buffer {
  const declaredBytes = declaredLength(block);
  // snappyjs pads a short block with zeros and runs past the end of a long one.
  if (!inspectSnappyBlock(block)?.isWhole) throw new Error('damaged snappy block');
  return snappy.uncompress(block, declaredBytes);
}
