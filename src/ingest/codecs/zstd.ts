import { setImmediate } from 'node:timers/promises';
import { createContext, Script } from 'node:vm';
import { Decompress } from 'fzstd';
import type { ByteSource } from '../byte-source.js';
import { BodyLimitError, MAX_ZSTD_WINDOW_BYTES } from '../limits.js';

const FRAME_MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a5;
const BLOCK_HEADER_BYTES = 3;
const MAX_BLOCK_BYTES = 128 * 1024;
const RUN_LENGTH_BLOCK = 1;
/** fzstd moves its whole window for each block, so tiny blocks cost time that their output does not show. */
const FREE_MOVED_BYTES = 2 ** 31;
const MOVED_BYTES_PER_DECODED_BYTE = 4096;

/** A sound block takes about a millisecond. */
const BLOCK_DEADLINE_MS = 2000;

interface FrameHeader {
  readonly bytes: Buffer;
  readonly windowBytes: number;
  readonly checksumBytes: number;
}

/** Decodes a run of frames. fzstd is fed one block at a time, which bounds what one push can put out. */
export async function* decodeZstd(source: ByteSource): AsyncGenerator<Buffer, void> {
  let movableBytes = FREE_MOVED_BYTES;
  while ((await source.peek(1)).length > 0) {
    const frame = await readFrameHeader(source);
    if (!frame) continue;
    for await (const block of decodeFrame(source, frame)) {
      movableBytes += block.length * MOVED_BYTES_PER_DECODED_BYTE - frame.windowBytes;
      if (movableBytes < 0) throw new BodyLimitError('zstd_blocks');
      yield block;
      await setImmediate();
    }
  }
}

/** Undefined for a skippable frame, which it passes over. */
async function readFrameHeader(source: ByteSource): Promise<FrameHeader | undefined> {
  const start = await source.peek(8);
  const magic = start.readUInt32LE(0);
  if (magic >>> 4 === SKIPPABLE_MAGIC) {
    await source.skip(8 + start.readUInt32LE(4));
    return undefined;
  }
  if (magic !== FRAME_MAGIC) throw new Error('not a zstd frame');

  const flags = start.readUInt8(4);
  const isSingleSegment = (flags & 0x20) !== 0;
  const dictionaryBytes = (1 << (flags & 3)) >> 1;
  const sizeBytes = flags >> 6 ? 1 << (flags >> 6) : Number(isSingleSegment);
  const bytes = await source.take((isSingleSegment ? 5 : 6) + dictionaryBytes + sizeBytes);
  const contentBytes = bytes
    .subarray(bytes.length - sizeBytes)
    .reduceRight((sum, byte) => sum * 256 + byte, 0);
  const descriptor = bytes.readUInt8(5);
  const windowBytes = isSingleSegment
    ? contentBytes + (sizeBytes === 2 ? 256 : 0)
    : 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
  if (windowBytes > MAX_ZSTD_WINDOW_BYTES) throw new BodyLimitError('zstd_window');
  return { bytes, windowBytes, checksumBytes: flags & 4 };
}

async function* decodeFrame(source: ByteSource, frame: FrameHeader): AsyncGenerator<Buffer, void> {
  const output: Buffer[] = [];
  const decoder = new Decompress((block) => {
    output.push(Buffer.from(block.buffer, block.byteOffset, block.length));
  });
  let header = await source.take(BLOCK_HEADER_BYTES);
  decoder.push(Buffer.concat([frame.bytes, header]));
  for (let isLast = false; !isLast; ) {
    const bits = header.readUIntLE(0, BLOCK_HEADER_BYTES);
    if (bits >> 3 > MAX_BLOCK_BYTES) throw new Error('oversized zstd block');
    isLast = (bits & 1) === 1;
    const contentBytes = ((bits >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : bits >> 3;
    // The next header goes along: fzstd keeps every input that ends exactly on a block.
    const bytes = await source.take(contentBytes + (isLast ? frame.checksumBytes : BLOCK_HEADER_BYTES));
    header = bytes.subarray(contentBytes);
    withinDeadline(() => decoder.push(bytes, isLast));
    yield* output.splice(0);
  }
}

const RUN_TASK = new Script('task()');
const taskContext = createContext();

/**
 * fzstd does not check a block's match lengths against its size, so a few damaged bytes can keep it copying
 * for minutes. A script's time-out is the one way to stop synchronous code.
 */
function withinDeadline(task: () => void): void {
  taskContext.task = task;
  try {
    RUN_TASK.runInContext(taskContext, { timeout: BLOCK_DEADLINE_MS });
  } finally {
    taskContext.task = undefined;
  }
}
