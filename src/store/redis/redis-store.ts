import { type Coordination, DEFAULT_MAX_BATCHES, type Store } from '../contract.js';
import { fanOut } from '../shared/fan-out.js';
import { Heartbeat } from '../shared/heartbeat.js';
import type { SharedOptions } from '../shared/options.js';
import { PullQueue } from '../shared/pull-queue.js';
import { StoredRates } from '../shared/stored-rates.js';
import { redisBacklog } from './backlog.js';
import { RedisConnection } from './connection.js';
import { redisLedger } from './ledger.js';
import { redisQueue } from './queue.js';
import { redisRateCells } from './rate-cells.js';

export async function openRedisStore(options: SharedOptions): Promise<Store> {
  const connection = new RedisConnection(options);
  const heartbeat = new Heartbeat();
  const close = (): Promise<void> => {
    heartbeat.stop();
    return connection.close();
  };
  await connection.watch.start().catch((error: unknown) => close().then(() => Promise.reject(error)));
  const { ledger, locks } = redisLedger(connection, heartbeat);
  const { channel } = connection;
  const messages: Pick<Coordination, 'broadcast' | 'listen'> = {
    broadcast: (message) => void connection.call((redis) => redis.publish(channel, message)).catch(() => {}),
    listen: fanOut((onMessage) => {
      const subscriber = connection.client();
      subscriber.on('ready', () => subscriber.subscribe(channel).catch(() => connection.examineAgain()));
      subscriber.on('message', (_channel: string, message: string) => onMessage(message));
    }),
  };
  return {
    queue: new PullQueue(
      redisQueue(connection, options.params.maxBatches ?? DEFAULT_MAX_BATCHES),
      heartbeat,
      options,
    ),
    backlog: redisBacklog(connection, heartbeat),
    ledger,
    digestKey: options.digestKey,
    coordination: {
      campaign: (onChange) => locks.campaign(onChange),
      ...messages,
      rates: new StoredRates({ ...messages, read: redisRateCells(connection) }, options),
    },
    fault: () => connection.watch.fault() ?? connection.room.shortage(),
    onlyLacksRoom: () => !connection.watch.fault(),
    close,
  };
}
