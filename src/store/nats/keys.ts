// The client's own `keys` has the server push them all, however slowly they are used.
import type { ConsumerInfo } from '@nats-io/jetstream';
import { type Msg, nanos } from '@nats-io/transport-node';
import { SyncError } from '../../base/errors.js';
import type { NatsLink } from './connection.js';
import { pull } from './pull.js';

const PAGE_SIZE = 200;
/** The server counts the keys before it answers. */
const START_DEADLINE_MS = 60_000;
/** After this the server removes a consumer, such as one that a dead process left. */
const IDLE_MS = 60_000;
const FRUITLESS_STARTS = 3;

interface Entry {
  readonly subject: string;
  readonly removed: boolean;
  /** Its place in the stream, its place among those that the consumer gave out, and how many follow it. */
  readonly sequence: number;
  readonly number: number;
  readonly pending: number;
}

/** The ledger's keys that match, in pages. It ends at the last write before it began, so none comes twice. */
export async function* keysLike(link: NatsLink, filter: string): AsyncIterable<string[]> {
  const stream = `KV_${link.prefix}_ledger`;
  const root = `$KV.${link.prefix}_ledger.`;
  const last = await link.call(async ({ ledger, manager }) =>
    ledger ? (await manager.streams.info(stream)).state.last_seq : 0,
  );
  let [reached, fruitless] = [0, 0];
  // A page that is lost or does not come has the walk taken up again, by a new consumer, from where it was.
  while (reached < last) {
    if (fruitless++ === FRUITLESS_STARTS)
      throw new SyncError('Unavailable', `NATS does not give out the keys of ${stream}`);
    const { name, num_pending } = await startConsumer(link, stream, root + filter, reached + 1);
    try {
      if (num_pending === 0) return;
      for (let received = 0; reached < last; fruitless = 0) {
        const { messages } = await link.call(({ core }) => pull(core, stream, name, PAGE_SIZE));
        const page = messages.map(entryOf).filter(({ number }, index) => number === received + index + 1);
        const end = page.at(-1);
        if (!end) break;
        received += page.length;
        reached = end.pending === 0 ? last : end.sequence;
        yield page
          .filter(({ sequence, removed }) => sequence <= last && !removed)
          .map(({ subject }) => subject.slice(root.length));
      }
    } finally {
      await link.call(({ manager }) => manager.consumers.delete(stream, name)).catch(() => {});
    }
  }
}

function startConsumer(
  link: NatsLink,
  stream: string,
  subjects: string,
  from: number,
): Promise<ConsumerInfo> {
  return link.call(
    ({ manager }) =>
      manager.consumers.add(stream, {
        filter_subject: subjects,
        deliver_policy: 'by_start_sequence',
        opt_start_seq: from,
        ack_policy: 'none',
        headers_only: true,
        mem_storage: true,
        num_replicas: 1,
        inactive_threshold: nanos(IDLE_MS),
      }),
    START_DEADLINE_MS,
  );
}

function entryOf({ subject, headers, reply = '' }: Msg): Entry {
  // The longer form of a reply subject has the domain and the account in front.
  const tokens = reply.split('.');
  const [sequence = 0, number = 0, , pending = 0] = tokens.slice(tokens.length === 9 ? 5 : 7).map(Number);
  return { subject, removed: Boolean(headers?.has('KV-Operation')), sequence, number, pending };
}
