import { z } from 'zod';
import type { RateServer } from '../shared/stored-rates.js';
import { type NatsLink, textOf, unlessOutrun } from './connection.js';

const CLOCK_KEPT_MS = 60_000;

/** Servers before 2.10 do not give their time. */
const stampedSchema = z.object({ ts: z.iso.datetime({ offset: true }) });

/** In the ledger's bucket, since that of the locks forgets sooner than a slow rate recovers. */
export function natsRateCells(link: NatsLink): RateServer['read'] {
  let clock = { askedAt: Number.NEGATIVE_INFINITY, offsetMs: 0 };

  async function serverTimeMs(): Promise<number> {
    const askedAt = performance.now();
    if (askedAt - clock.askedAt > CLOCK_KEPT_MS) {
      const info = await link.call(({ manager }) => manager.streams.info(`KV_${link.prefix}_ledger`));
      const given = stampedSchema.safeParse(info).data?.ts;
      clock = { askedAt, offsetMs: (given ? Date.parse(given) : Date.now()) - performance.now() };
    }
    return performance.now() + clock.offsetMs;
  }

  return async (key) => {
    const name = `rates.${key}`;
    const entry = await link.call(async ({ ledger }) => ledger?.get(name));
    const previousSeq = entry?.revision ?? 0;
    return {
      text: textOf(entry),
      nowMs: await serverTimeMs(),
      replace: (next) =>
        link.call(async ({ ledger }) => {
          if (!ledger) throw new Error('there is no ledger');
          return (await ledger.put(name, next, { previousSeq }).catch(unlessOutrun)) !== undefined;
        }),
    };
  };
}
