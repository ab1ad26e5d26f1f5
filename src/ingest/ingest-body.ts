import type { Readable } from 'node:stream';
import type { Hint, HintBatch, HintSink, Origin } from '../model/hint.js';
import { readBody } from './body-reader.js';
import { pullFrom } from './byte-source.js';
import { HintBatcher } from './hint-batcher.js';
import { BodyLimitError } from './limits.js';
import type { IngestObserver } from './observer.js';
import { Tally } from './tally.js';

/** How long hints wait for their batch to fill while the body is still arriving. */
const LINGER_MS = 50;
/** Reading goes on while one batch is being written, and waits when another is ready behind it. */
const MAX_UNPUBLISHED_BATCHES = 1;

export interface BodyIntake {
  readonly origin: Origin;
  readonly contentEncoding: string | undefined;
  /** NaN when the request does not say. */
  readonly contentLength: number;
  readonly sink: HintSink;
  readonly observer: IngestObserver;
}

export type BodyOutcome =
  /** Every hint in the tally is durable. `cutShort` says why the rest of the body went unread. */
  | {
      readonly queued: true;
      readonly tally: Tally;
      readonly cutShort: BodyLimitError | 'damaged' | undefined;
    }
  | { readonly queued: false; readonly error: unknown };

/** Publishes the hints in one body, in order, as it streams. The stream is left open. */
export async function ingestBody(body: Readable, intake: BodyIntake): Promise<BodyOutcome> {
  const { origin, contentEncoding, contentLength, sink, observer } = intake;
  const publisher = new OrderedPublisher(sink);
  const batchOf = (hints: Hint[]): HintBatch => ({ origin, receivedAtMs: Date.now(), hints });
  const batcher = new HintBatcher((hints) => publisher.add(batchOf(hints)));
  const tally = new Tally((hint) => {
    observer.hinted?.(hint, origin);
    batcher.add(hint);
  });

  let linger: NodeJS.Timeout | undefined;
  function pace(bytesRead: number): Promise<void> | undefined {
    // All of a plain body has come, so its hints have nothing to wait for.
    if (bytesRead === contentLength) batcher.flush();
    else if (!linger && !batcher.isEmpty) {
      linger = setTimeout(() => {
        linger = undefined;
        batcher.flush();
      }, LINGER_MS);
    }
    return publisher.isBehind ? publisher.drained() : undefined;
  }

  const { pull, release } = pullFrom(body);
  let cutShort: BodyLimitError | 'damaged' | undefined;
  try {
    await readBody(pull, { found: tally.add, contentEncoding, pace });
  } catch (error) {
    cutShort = error instanceof BodyLimitError ? error : 'damaged';
  }
  batcher.flush();
  clearTimeout(linger);
  if (cutShort === 'damaged') tally.add('malformed');
  // A shipper sends a body again after a broken connection, but not after an answer.
  if (cutShort && tally.readable > 0 && !body.readableAborted)
    publisher.add({ ...batchOf([]), lostEntries: true });
  release();

  try {
    await publisher.drained();
    return { queued: true, tally, cutShort };
  } catch (error) {
    return { queued: false, error };
  }
}

/** Publishes one batch at a time, and none after a failure. */
class OrderedPublisher {
  readonly #sink: HintSink;
  #last: Promise<void> = Promise.resolve();
  #unpublished = 0;
  #hasFailed = false;

  constructor(sink: HintSink) {
    this.#sink = sink;
  }

  get isBehind(): boolean {
    return this.#hasFailed || this.#unpublished > MAX_UNPUBLISHED_BATCHES;
  }

  add(batch: HintBatch): void {
    const publish = async (): Promise<void> => {
      await this.#sink.publish(batch);
      this.#unpublished--;
    };
    this.#last = this.#unpublished++ === 0 ? publish() : this.#last.then(publish);
    this.#last.catch(() => {
      this.#hasFailed = true;
    });
  }

  /** Rejects if any batch was not taken. */
  drained(): Promise<void> {
    return this.#last;
  }
}
