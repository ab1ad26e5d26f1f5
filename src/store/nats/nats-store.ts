import type { Coordination, Store } from '../contract.js';
import { fanOut } from '../shared/fan-out.js';
import { Heartbeat } from '../shared/heartbeat.js';
import type { SharedOptions } from '../shared/options.js';
import { PullQueue } from '../shared/pull-queue.js';
import { StoredRates } from '../shared/stored-rates.js';
import { natsBacklog } from './backlog.js';
import { NatsLink } from './connection.js';
import { natsLedger } from './ledger.js';
import { natsQueue } from './queue.js';
import { natsRateCells } from './rate-cells.js';

export async function openNatsStore(options: SharedOptions): Promise<Store> {
  const link = new NatsLink(options);
  await link.watch.start().catch((error: unknown) => link.close().then(() => Promise.reject(error)));
  const heartbeat = new Heartbeat();
  const { ledger, locks } = natsLedger(link, heartbeat);
  const subject = `${link.prefix}_workers`;
  const messages: Pick<Coordination, 'broadcast' | 'listen'> = {
    broadcast: (message) =>
      void link.call(async ({ core }) => core.publish(subject, message)).catch(() => {}),
    listen: fanOut((onMessage) =>
      link.onConnect((core) =>
        core.subscribe(subject, {
          callback: (error, message) => void (error || onMessage(message.string())),
        }),
      ),
    ),
  };
  return {
    queue: new PullQueue(natsQueue(link), heartbeat, options),
    backlog: natsBacklog(link, heartbeat),
    ledger,
    digestKey: options.digestKey,
    coordination: {
      campaign: (onChange) => locks.campaign(onChange),
      ...messages,
      rates: new StoredRates({ ...messages, read: natsRateCells(link) }, options),
    },
    fault: () => link.watch.fault(),
    close() {
      heartbeat.stop();
      return link.close();
    },
  };
}
