import type { Readable } from 'node:stream';

/** Gives the next chunk, or undefined at the end. */
export type Pull = () => Promise<Buffer | undefined>;

const MAX_QUEUED_BYTES = 256 * 1024;

/** Bytes that arrive in chunks, with look-ahead. */
export class ByteSource {
  readonly #pull: Pull;
  #held: Buffer | undefined;

  constructor(pull: Pull) {
    this.#pull = pull;
  }

  static of(chunks: AsyncIterator<Buffer, void>): ByteSource {
    return new ByteSource(async () => (await chunks.next()).value ?? undefined);
  }

  next(): Promise<Buffer | undefined> {
    const held = this.#held;
    this.#held = undefined;
    return held?.length ? Promise.resolve(held) : this.#pull();
  }

  /** At least `bytes` bytes, unless the source ends first. They stay to be read. */
  async peek(bytes: number): Promise<Buffer> {
    const parts = this.#held?.length ? [this.#held] : [];
    let length = this.#held?.length ?? 0;
    while (length < bytes) {
      const chunk = await this.#pull();
      if (!chunk) break;
      parts.push(chunk);
      length += chunk.length;
    }
    this.#held = (parts.length === 1 && parts[0]) || Buffer.concat(parts);
    return this.#held;
  }

  /** Exactly `bytes` bytes. Throws if the source ends first. */
  async take(bytes: number): Promise<Buffer> {
    const held = await this.peek(bytes);
    if (held.length < bytes) throw new Error('the data ends early');
    this.#held = held.subarray(bytes);
    return held.subarray(0, bytes);
  }

  /** Passes over `bytes` bytes without holding them. */
  async skip(bytes: number): Promise<void> {
    for (let left = bytes; left > 0; left -= MAX_QUEUED_BYTES)
      await this.take(Math.min(left, MAX_QUEUED_BYTES));
  }
}

/**
 * Pulls from a stream with backpressure. Unlike the stream's own iterator it hands over everything that came
 * before an error, and `release` leaves the stream open, so that a refusal can still be sent.
 */
export function pullFrom(stream: Readable): { pull: Pull; release(): void } {
  const queue: Buffer[] = [];
  let queuedBytes = 0;
  let outcome: 'ended' | 'broken' | undefined = stream.destroyed ? 'broken' : undefined;
  let wake: (() => void) | undefined;

  const onData = (chunk: Buffer): void => {
    queue.push(chunk);
    queuedBytes += chunk.length;
    if (queuedBytes > MAX_QUEUED_BYTES) stream.pause();
    wake?.();
  };
  const settle = (how: 'ended' | 'broken'): void => {
    if (outcome) return;
    outcome = how;
    stream.off('data', onData);
    const unread: unknown = stream.readableLength > 0 ? stream.read(stream.readableLength) : undefined;
    if (Buffer.isBuffer(unread)) queue.push(unread);
    wake?.();
  };
  const onBroken = (): void => settle('broken');
  stream.on('data', onData).on('error', onBroken).on('close', onBroken);
  stream.on('end', () => settle('ended'));

  return {
    async pull() {
      while (queue.length === 0 && !outcome) {
        stream.resume();
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      const chunk = queue.shift();
      if (!chunk && outcome === 'broken') throw new Error('the stream broke off');
      queuedBytes -= chunk?.length ?? 0;
      return chunk;
    },
    release: onBroken,
  };
}
