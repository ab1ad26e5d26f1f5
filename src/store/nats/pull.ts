// A pull by JetStream's wire protocol. The client's own `fetch` waits at least a second for a batch to fill.
import { createInbox, type Msg, type NatsConnection, nanos } from '@nats-io/transport-node';
import { STORE_DEADLINE_MS } from '../shared/server-watch.js';

const NO_RESPONDERS = 503;

export interface Pulled {
  readonly messages: Msg[];
  readonly noSuchConsumer: boolean;
}

/** The messages that are ready now, or with `waitMs`, the first to come within it. */
export function pull(
  core: NatsConnection,
  stream: string,
  consumer: string,
  max: number,
  waitMs?: number,
): Promise<Pulled> {
  return new Promise((resolve) => {
    const messages: Msg[] = [];
    const batch = waitMs ? 1 : max;
    const inbox = createInbox();
    const finish = (status?: number): void => {
      clearTimeout(timer);
      subscription.unsubscribe();
      resolve({ messages, noSuchConsumer: status === NO_RESPONDERS });
    };
    const subscription = core.subscribe(inbox, {
      callback(error, message) {
        // A message with no reply subject is a status, which ends the pull.
        if (error) finish();
        else if (!message.reply) finish(message.headers?.code);
        else if (messages.push(message) === batch) finish();
      },
    });
    const timer = setTimeout(finish, STORE_DEADLINE_MS - 500);
    const request = waitMs ? { batch, expires: nanos(waitMs) } : { batch, no_wait: true };
    core.publish(`$JS.API.CONSUMER.MSG.NEXT.${stream}.${consumer}`, JSON.stringify(request), {
      reply: inbox,
    });
  });
}

export const ANSWER = {
  done: '+ACK',
  working: '+WPI',
  againIn: (delayMs: number): string =>
    delayMs > 0 ? `-NAK ${JSON.stringify({ delay: nanos(delayMs) })}` : '-NAK',
};
