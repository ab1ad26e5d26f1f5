import { randomUUID } from 'node:crypto';
import { SyncError } from '../../base/errors.js';
import { decodeClaims, encodeClaims, indexChanges } from '../../model/records.js';
import type { Ledger } from '../contract.js';
import { type Heartbeat, HOLD_MS } from '../shared/heartbeat.js';
import { LeasedLocks } from '../shared/leased-locks.js';
import { KEY, type RedisConnection } from './connection.js';
import { membersOf } from './members.js';

const PAGE_SIZE = 500;

const IF_HOLDER = `if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end`;
const RENEW = `${IF_HOLDER} return redis.call('PEXPIRE', KEYS[1], ARGV[2])`;
const RELEASE = `${IF_HOLDER} return redis.call('DEL', KEYS[1])`;
// The keys after the second are indexes: the first ARGV[4] gain the target, and the rest lose it.
const SET_CLAIMS = `${IF_HOLDER}
if ARGV[3] == '' then redis.call('HDEL', KEYS[2], ARGV[2]) else redis.call('HSET', KEYS[2], ARGV[2], ARGV[3]) end
for index = 3, #KEYS do redis.call(index - 2 <= tonumber(ARGV[4]) and 'SADD' or 'SREM', KEYS[index], ARGV[2]) end
return 1`;

export function redisLedger(
  connection: RedisConnection,
  heartbeat: Heartbeat,
): { ledger: Ledger; locks: LeasedLocks } {
  const holder = randomUUID();
  const locks = new LeasedLocks(async (target) => {
    const key = KEY.lock(target);
    if (!(await connection.call((redis) => redis.set(key, holder, 'PX', HOLD_MS, 'NX')))) return undefined;
    return {
      renew: async () => (await connection.script(RENEW, [key], holder, HOLD_MS)) === 1,
      release: () => connection.script(RELEASE, [key], holder),
    };
  }, heartbeat);

  const ledger: Ledger = {
    lock: (target, signal) => locks.lock(target, signal),
    claimsOn: async (target) =>
      decodeClaims(await connection.call((redis) => redis.hget(KEY.claims, target))),

    async *claimsOf(sync) {
      for await (const page of membersOf(connection, KEY.bySync(sync))) {
        const records = await connection.call((redis) => redis.hmget(KEY.claims, ...page));
        for (const [index, target] of page.entries()) {
          for (const claim of decodeClaims(records[index])) if (claim.sync === sync) yield [target, claim];
        }
      }
    },

    async claimants() {
      const syncs = new Set<string>();
      let cursor = '0';
      do {
        const [next, keys] = await connection.call((redis) =>
          redis.scan(cursor, 'MATCH', KEY.bySync('*'), 'COUNT', PAGE_SIZE),
        );
        for (const key of keys) syncs.add(key.slice(KEY.bySync('').length));
        cursor = next;
      } while (cursor !== '0');
      return [...syncs];
    },

    async setClaims(target, claims, before) {
      const { added, dropped } = indexChanges(claims, before);
      const keys = [KEY.lock(target), KEY.claims, ...[...added, ...dropped].map(KEY.bySync)];
      const stored = await connection.script(
        SET_CLAIMS,
        keys,
        holder,
        target,
        claims.length > 0 ? encodeClaims(claims) : '',
        added.length,
      );
      if (stored !== 1) throw new SyncError('Unavailable', 'this worker lost its hold on the target');
    },

    note: async (key) => (await connection.call((redis) => redis.hget(KEY.notes, key))) ?? undefined,
    setNote: async (key, text) =>
      void (await connection.call((redis) =>
        text === undefined ? redis.hdel(KEY.notes, key) : redis.hset(KEY.notes, key, text),
      )),
  };
  return { ledger, locks };
}
