import { setImmediate as yieldTurn } from 'node:timers/promises';
import { constants, Gunzip, Inflate, InflateRaw } from 'minizlib';
import type { ByteSource } from '../byte-source.js';

const INFLATERS = { gzip: Gunzip, zlib: Inflate, deflate: InflateRaw };
/** It can grow to 4 MiB at most, and it is all that damage takes with it. */
const INPUT_SLICE_BYTES = 4096;
/** Its types leave out `chunkSize`, which it hands on to zlib. */
const OPTIONS = { chunkSize: 64 * 1024, flush: constants.Z_NO_FLUSH };

/** On this thread, since a trip to zlib's thread pool costs more than inflating a chunk does. */
export async function* inflate(
  source: ByteSource,
  format: keyof typeof INFLATERS,
): AsyncGenerator<Buffer, void> {
  const inflater = new INFLATERS[format]({ ...OPTIONS });
  const output: Buffer[] = [];
  let failure: unknown;
  inflater.on('data', (chunk) => output.push(chunk));
  inflater.on('error', (error) => {
    failure = error;
  });
  function* decoded(): Generator<Buffer, void> {
    yield* output.splice(0);
    if (failure) throw failure;
  }

  try {
    for (let chunk = await source.next(); chunk; chunk = await source.next()) {
      for (let at = 0; at < chunk.length; at += INPUT_SLICE_BYTES) {
        if (at > 0) await yieldTurn();
        inflater.write(chunk.subarray(at, at + INPUT_SLICE_BYTES));
        yield* decoded();
      }
    }
    inflater.end();
    yield* decoded();
  } finally {
    inflater.close();
  }
}
