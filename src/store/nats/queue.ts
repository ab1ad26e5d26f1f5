import type { QueueTransport } from '../shared/pull-queue.js';
import { isApiError, type NatsLink, WORKERS } from './connection.js';
import { ANSWER, pull } from './pull.js';

const WAIT_MS = 500;
const STREAM_FULL = 10_077;

/** A work-queue stream with one consumer that the workers share. */
export function natsQueue(link: NatsLink): QueueTransport {
  const stream = `${link.prefix}_hints`;
  return {
    send: (body) =>
      link.call(({ js }) =>
        js.publish(link.subject, body).then(
          () => true,
          (error: unknown) => (isApiError(error, STREAM_FULL) ? false : Promise.reject(error)),
        ),
      ),
    depth: () => link.call(async ({ manager }) => (await manager.streams.info(stream)).state.messages),
    setAside: (body) => link.call(({ js }) => js.publish(`${link.prefix}_unreadable`, body)),

    async fetch(max) {
      const ready = await link.call(({ core }) => pull(core, stream, WORKERS, max));
      const { messages } =
        ready.messages.length > 0
          ? ready
          : await link.call(({ core }) => pull(core, stream, WORKERS, max, WAIT_MS));
      return messages.map((message) => {
        const answer = (text: string): Promise<unknown> =>
          link.call(({ core }) => core.request(message.reply ?? '', text));
        return {
          body: message.string(),
          keepAlive: () => answer(ANSWER.working),
          acknowledge: () => answer(ANSWER.done),
          release: () => answer(ANSWER.againIn(0)),
        };
      });
    },
  };
}
