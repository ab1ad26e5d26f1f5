import type { RedisConnection } from './connection.js';

const PAGE_SIZE = 500;
/**
 * When a set shrinks during a scan, Redis goes back to the start of the hash bucket that it was in. To go back
 * over more members than this, all but one in so many of the set would have to be removed meanwhile.
 */
const REMEMBERED = 20_000;

/** The members of a set, in pages that are never empty, with none repeated. */
export async function* membersOf(connection: RedisConnection, key: string): AsyncIterable<string[]> {
  let [earlier, latest] = [new Set<string>(), new Set<string>()];
  let cursor = '0';
  do {
    const [next, found] = await connection.call((redis) => redis.sscan(key, cursor, 'COUNT', PAGE_SIZE));
    const page = found.filter((member) => !latest.has(member) && !earlier.has(member));
    if (latest.size >= REMEMBERED) [earlier, latest] = [latest, new Set()];
    for (const member of page) latest.add(member);
    if (page.length > 0) yield page;
    cursor = next;
  } while (cursor !== '0');
}
