import { setImmediate } from 'node:timers/promises';
import { TextDecoder } from 'node:util';
import { ByteSource, type Pull } from './byte-source.js';
import { decompress, detectCompression } from './codecs/compression.js';
import type { EntryReader, ReaderOptions } from './entry-reader.js';
import { JsonReader } from './json-reader.js';
import { BodyLimitError, MAX_BODY_BYTES, MAX_COMPRESSION_RATIO, RATIO_GRACE_BYTES } from './limits.js';

/** A decoder may hand over megabytes at once. Reading them in slices leaves room for backpressure. */
const SLICE_BYTES = 128 * 1024;
const PLAIN_JSON_START = /^(?:\{"|\[\{)/;

export interface BodyOptions extends ReaderOptions {
  readonly contentEncoding?: string | undefined;
  /** Called between chunks, with the decoded bytes so far. Reading waits for the promise, and stops if it rejects. */
  readonly pace?: (bytesRead: number) => Promise<void> | undefined;
}

/**
 * Reads the entries of one body in any format, holding no more than one of them at a time.
 * Throws BodyLimitError past a limit, and any other error when the body or its compression breaks off.
 */
export async function readBody(pull: Pull, options: BodyOptions): Promise<void> {
  let receivedBytes = 0;
  const received = new ByteSource(async () => {
    const chunk = await pull();
    receivedBytes += chunk?.length ?? 0;
    return chunk;
  });

  const isPlainJson = PLAIN_JSON_START.test((await received.peek(2)).toString('latin1', 0, 2));
  const compression = isPlainJson ? undefined : await detectCompression(received, options.contentEncoding);
  const decoder = compression && decompress(received, compression);
  const decoded = decoder ? ByteSource.of(decoder) : received;
  try {
    const reader = isPlainJson ? new JsonReader(options) : await chooseReader(decoded, options);
    let decodedBytes = 0;
    for (let chunk = await decoded.next(); chunk; chunk = await decoded.next()) {
      decodedBytes += chunk.length;
      checkSize(decodedBytes, receivedBytes);
      for (let at = 0; at < chunk.length; at += SLICE_BYTES) {
        if (at > 0) await setImmediate();
        reader.write(chunk.length > SLICE_BYTES ? chunk.subarray(at, at + SLICE_BYTES) : chunk);
        const wait = options.pace?.(decodedBytes);
        if (wait) await wait;
      }
    }
    reader.end();
  } finally {
    if (decoder) await decoder.return();
  }
}

function checkSize(decodedBytes: number, receivedBytes: number): void {
  if (decodedBytes > MAX_BODY_BYTES) throw new BodyLimitError('body_size');
  if (decodedBytes > RATIO_GRACE_BYTES && decodedBytes > receivedBytes * MAX_COMPRESSION_RATIO) {
    throw new BodyLimitError('compression_ratio');
  }
}

async function chooseReader(source: ByteSource, options: ReaderOptions): Promise<EntryReader> {
  const start = (await source.peek(4)).toString('hex', 0, 4);
  // The type bytes of maps and arrays.
  if (/^(?:[89].|d[c-f])/.test(start))
    return new (await import('./msgpack-reader.js')).MsgpackReader(options);
  const reader = new JsonReader(options);
  // With no byte-order mark, UTF-16 shows in the zero half of each ASCII character.
  if (/^(?:fffe|(?:(?!00)..00){2})/.test(start)) return transcoded(reader, 'utf-16le');
  if (/^(?:feff|(?:00(?!00)..){2})/.test(start)) return transcoded(reader, 'utf-16be');
  if (start.startsWith('efbbbf')) await source.skip(3);
  return reader;
}

function transcoded(reader: EntryReader, encoding: string): EntryReader {
  const decoder = new TextDecoder(encoding);
  return {
    write: (chunk) => reader.write(Buffer.from(decoder.decode(chunk, { stream: true }))),
    end: () => reader.end(),
  };
}
