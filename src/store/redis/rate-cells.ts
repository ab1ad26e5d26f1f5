import { z } from 'zod';
import type { RateServer } from '../shared/stored-rates.js';
import { KEY, type RedisConnection } from './connection.js';

const READ = `
local time = redis.call('TIME')
return {time[1], time[2], redis.call('GET', KEYS[1]) or ''}`;

const REPLACE = `
if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
return 1`;

const readSchema = z.tuple([z.string(), z.string(), z.string()]);

export function redisRateCells(connection: RedisConnection): RateServer['read'] {
  return async (key) => {
    const keys = [KEY.rate(key)];
    const [seconds, micros, text] = readSchema.parse(await connection.script(READ, keys));
    return {
      text: text || undefined,
      nowMs: Number(seconds) * 1000 + Number(micros) / 1000,
      replace: async (next, lifeMs) => (await connection.script(REPLACE, keys, text, next, lifeMs)) === 1,
    };
  };
}
