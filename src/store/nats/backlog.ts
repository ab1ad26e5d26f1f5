import { headers, type Msg, nanos } from '@nats-io/transport-node';
import { isSweepLine } from '../../model/lines.js';
import type { Backlog, TakenJob } from '../contract.js';
import { type Heartbeat, HOLD_MS } from '../shared/heartbeat.js';
import type { Nats, NatsLink } from './connection.js';
import { ANSWER, pull } from './pull.js';

const DUE_HEADER = 'Vss-Due-Ms';
/** Bounds one `take` among jobs that are not yet due. */
const MAX_PULLS = 50;
/** To describe one consumer costs as much as to name this many jobs. */
const JOBS_PER_CONSUMER = 4;
/**
 * Every route may have a sweep line, and seldom uses it, so the server removes its idle consumer, and `take` makes
 * it again. The other lines' consumers stay: an earlier release would not make them again.
 */
const IDLE_CONSUMER_MS = 60_000;

/** A subject for each job, which holds only its latest message, and a consumer for each line. */
export function natsBacklog(link: NatsLink, heartbeat: Heartbeat): Backlog {
  const stream = `${link.prefix}_backlog`;

  function ensureConsumer({ manager, lines }: Nats, line: string, again = false): Promise<unknown> {
    const known = lines.get(line);
    if (known && !again) return known;
    const made = manager.consumers.add(stream, {
      durable_name: line,
      filter_subject: `${stream}.${line}.*`,
      ack_policy: 'explicit',
      ack_wait: nanos(HOLD_MS),
      max_ack_pending: -1,
      ...(isSweepLine(line) && { inactive_threshold: nanos(IDLE_CONSUMER_MS) }),
    });
    lines.set(line, made);
    made.catch(() => lines.delete(line));
    return made;
  }

  const taken = (message: Msg): TakenJob => {
    const answer = (text: string): Promise<unknown> =>
      link.call(({ core }) => core.request(message.reply ?? '', text));
    const letGo = heartbeat.keep(() => answer(ANSWER.working));
    return {
      body: message.string(),
      done: async () => void (await answer(ANSWER.done).finally(letGo)),
      giveBack() {
        letGo();
        answer(ANSWER.againIn(0)).catch(() => {});
      },
    };
  };

  return {
    park: (line, key, body, delayMs) =>
      link.call(async (nats) => {
        await ensureConsumer(nats, line);
        const due = headers();
        if (delayMs > 0) due.set(DUE_HEADER, String(Date.now() + Math.round(delayMs)));
        await nats.js.publish(`${stream}.${line}.${key}`, body, { headers: due });
      }),

    async take(line, max) {
      const jobs: TakenJob[] = [];
      for (let pulls = 0, more = true; more && jobs.length < max && pulls < MAX_PULLS; pulls++) {
        const wanted = max - jobs.length;
        const { messages, noSuchConsumer } = await link.call(({ core }) => pull(core, stream, line, wanted));
        const remakes = noSuchConsumer && pulls === 0;
        if (remakes) await link.call((nats) => ensureConsumer(nats, line, true));
        more = remakes || messages.length === wanted;
        for (const message of messages) {
          // The server keeps the time from here on.
          const earlyMs = Number(message.headers?.get(DUE_HEADER) || 0) - Date.now();
          if (earlyMs > 0) message.respond(ANSWER.againIn(earlyMs));
          else jobs.push(taken(message));
        }
      }
      return jobs;
    },

    sizes: () =>
      link.call(async ({ manager }) => {
        const sizes = new Map<string, number>();
        const { messages, consumer_count } = (await manager.streams.info(stream)).state;
        if (messages === 0) return sizes;
        // Whichever list is shorter: that of the jobs, or that of the consumers, most of which may be idle.
        if (messages <= JOBS_PER_CONSUMER * (consumer_count + 1)) {
          const { state } = await manager.streams.info(stream, { subjects_filter: `${stream}.>` });
          for (const subject of Object.keys(state.subjects ?? {})) {
            const [, line = ''] = subject.split('.');
            sizes.set(line, (sizes.get(line) ?? 0) + 1);
          }
          return sizes;
        }
        for await (const { name, num_pending, num_ack_pending } of manager.consumers.list(stream)) {
          if (num_pending + num_ack_pending > 0) sizes.set(name, num_pending + num_ack_pending);
        }
        return sizes;
      }),

    discard: (line) =>
      link.call(
        async ({ manager }) => void (await manager.streams.purge(stream, { filter: `${stream}.${line}.*` })),
      ),
  };
}
