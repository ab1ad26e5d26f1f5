import type { Transform } from 'node:stream';
import { createGunzip, createInflate, createInflateRaw } from 'node:zlib';
import { type ByteSource, pullFrom } from '../byte-source.js';

const INFLATERS = { gzip: createGunzip, zlib: createInflate, deflate: createInflateRaw };
/** Each chunk costs a trip to the thread pool. */
const OUTPUT_CHUNK_BYTES = 64 * 1024;

export async function* inflate(
  source: ByteSource,
  format: keyof typeof INFLATERS,
): AsyncGenerator<Buffer, void> {
  const inflater = INFLATERS[format]({ chunkSize: OUTPUT_CHUNK_BYTES });
  const { pull } = pullFrom(inflater);
  feed(source, inflater).catch(() => inflater.destroy());
  try {
    for (let chunk = await pull(); chunk; chunk = await pull()) yield chunk;
  } finally {
    inflater.destroy();
  }
}

/** One chunk at a time, so that the bytes taken from the source are a fair measure of the ratio. */
async function feed(source: ByteSource, inflater: Transform): Promise<void> {
  for (let chunk = await source.next(); chunk && !inflater.destroyed; chunk = await source.next()) {
    await new Promise((resolve) => inflater.write(chunk, resolve));
  }
  inflater.end();
}
