import { Redis, type RedisOptions } from 'ioredis';
import { SyncError } from '../../base/errors.js';
import { connectionFault } from '../../base/net/connection-fault.js';
import { checkLedgerStamp, ledgerStamp, type SharedOptions } from '../shared/options.js';
import { ServerWatch } from '../shared/server-watch.js';
import { checkChannel, checkMode, replyCode } from './fitness.js';
import { Room } from './room.js';
import { redisSettings } from './settings.js';

export const KEY = {
  stamp: 'vss:format',
  hints: 'vss:hints',
  unreadable: 'vss:unreadable',
  claims: 'vss:claims',
  notes: 'vss:notes',
  lines: 'vss:lanes',
  bySync: (sync: string): string => `vss:claims-of:${sync}`,
  rate: (digest: string): string => `vss:rate:${digest}`,
  lock: (target: string): string => `vss:lock:${target}`,
};

export class RedisConnection {
  readonly watch: ServerWatch;
  /** Channels span databases, so this has the database in it. */
  readonly channel: string;
  readonly room: Room;
  readonly #name: string;
  readonly #options: RedisOptions;
  readonly #clients: Redis[] = [];
  readonly #main: Redis;
  #lastError = 'no connection';
  #examined = false;

  constructor({ params, logger, role, digestKey }: SharedOptions) {
    const { name, options } = redisSettings(params);
    [this.#name, this.#options, this.room] = [name, options, new Room(name)];
    this.channel = `vss:workers:${this.#options.db}`;
    const main = this.client().on('ready', () => this.examineAgain());
    this.#main = main;
    const firstTry = new Promise<unknown>((resolve) =>
      // A refused SELECT, as in cluster mode, is an error after which the connection is ready all the same.
      main
        .once('ready', resolve)
        .once('close', resolve)
        .on('error', (error) => replyCode(error) === 'ERR' || resolve(error)),
    );
    const probe = async (): Promise<void> => {
      await firstTry;
      if (main.status !== 'ready')
        throw new SyncError('Unavailable', `cannot reach ${name}: ${this.#lastError}`);
      if (!this.#examined) {
        await checkMode(main, name);
        if (role === 'worker' || role === 'examiner') await checkChannel(main, this.channel, name);
        this.#examined = true;
      }
      if (role !== 'reader') await this.room.measure(main, KEY.hints);
      const stamp = await main.get(KEY.stamp);
      if (stamp !== null && role !== 'queue') checkLedgerStamp(stamp, digestKey, name);
      if (stamp === null && role === 'worker') await main.setnx(KEY.stamp, ledgerStamp(digestKey));
    };
    this.watch = new ServerWatch({ name, logger, probe: () => probe().catch(this.#explain) });
  }

  /** Has the next probe check again what is otherwise checked once for each connection. */
  examineAgain(): void {
    this.#examined = false;
  }

  /** A connection of its own, for a command that blocks. */
  client(): Redis {
    const client = new Redis(this.#options).on('error', (error: Error) => {
      const refusal = /\b(WRONGPASS|NOAUTH|NOPERM)\b/.exec(error.message)?.[0];
      this.#lastError = error.message.startsWith('All sentinels')
        ? `no sentinel gave the master's address${refusal ? ` (${refusal})` : ''}`
        : (refusal ?? connectionFault(error));
    });
    this.#clients.push(client);
    return client;
  }

  call<T>(send: (redis: Redis) => Promise<T>): Promise<T> {
    return this.watch.call(() => {
      // The commands of one turn go in one write.
      const { stream } = this.#main;
      if (!stream.writableCorked) {
        stream.cork();
        setImmediate(() => stream.uncork());
      }
      return send(this.#main).catch(this.#explain);
    });
  }

  script(lua: string, keys: readonly string[], ...values: (string | number)[]): Promise<unknown> {
    return this.call((redis) => redis.eval(lua, keys.length, ...keys, ...values));
  }

  async close(): Promise<void> {
    await this.watch.stop();
    for (const client of this.#clients) client.disconnect();
  }

  readonly #explain = (error: unknown): never => {
    const code = replyCode(error);
    throw code ? new SyncError('Unavailable', `${this.#name} answered ${code}`) : error;
  };
}
