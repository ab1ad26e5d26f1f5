import { hash } from 'node:crypto';
import { decodeClaims, encodeClaims, indexChanges } from '../../model/records.js';
import type { Ledger } from '../contract.js';
import type { Heartbeat } from '../shared/heartbeat.js';
import { LeasedLocks } from '../shared/leased-locks.js';
import { type NatsLink, textOf, unlessOutrun } from './connection.js';
import { keysLike } from './keys.js';

/** A key may hold only some characters. */
const keyPart = (text: string): string => hash('sha256', text, 'hex').slice(0, 32);

export function natsLedger(link: NatsLink, heartbeat: Heartbeat): { ledger: Ledger; locks: LeasedLocks } {
  const locks = new LeasedLocks(async (key) => {
    let revision = await link.call(({ locks }) => locks.create(key, '').catch(unlessOutrun));
    if (revision === undefined) return undefined;
    return {
      async renew() {
        const renewed = await link.call(({ locks }) =>
          locks.update(key, '', revision ?? 0).catch(unlessOutrun),
        );
        revision = renewed ?? revision;
        return renewed !== undefined;
      },
      release: () => link.call(({ locks }) => locks.delete(key, { previousSeq: revision })),
    };
  }, heartbeat);

  const get = (key: string): Promise<string | undefined> =>
    link.call(async ({ ledger }) => textOf(await ledger?.get(key)));
  const set = (key: string, text: string | undefined): Promise<void> =>
    link.call(
      async ({ ledger }) => void (await (text === undefined ? ledger?.delete(key) : ledger?.put(key, text))),
    );

  const ledger: Ledger = {
    lock: (target, signal) => locks.lock(target, signal),
    claimsOn: async (target) => decodeClaims(await get(`claims.${target}`)),

    async *claimsOf(sync) {
      const index = `of.${keyPart(sync)}.`;
      for await (const keys of keysLike(link, `${index}*`)) {
        const page = await Promise.all(
          keys
            .map((key) => key.slice(index.length))
            .map(async (target) => [target, await ledger.claimsOn(target)] as const),
        );
        for (const [target, claims] of page)
          for (const claim of claims) if (claim.sync === sync) yield [target, claim];
      }
    },

    // The index holds only a digest of each sync's id, so one claim of each has to be read.
    async claimants() {
      const syncs = new Map<string, string>();
      for await (const keys of keysLike(link, 'of.*.*')) {
        for (const key of keys) {
          const [, digest = '', target = ''] = key.split('.');
          if (syncs.has(digest)) continue;
          for (const { sync } of await ledger.claimsOn(target)) syncs.set(keyPart(sync), sync);
        }
      }
      return [...syncs.values()];
    },

    // There are no transactions. In this order a crash leaves at worst an index entry that points at nothing.
    async setClaims(target, claims, before) {
      const { added, dropped } = indexChanges(claims, before);
      for (const sync of added) await set(`of.${keyPart(sync)}.${target}`, '');
      await set(`claims.${target}`, claims.length > 0 ? encodeClaims(claims) : undefined);
      for (const sync of dropped) await set(`of.${keyPart(sync)}.${target}`, undefined);
    },

    note: (key) => get(`notes.${keyPart(key)}`),
    setNote: (key, text) => set(`notes.${keyPart(key)}`, text),
  };
  return { ledger, locks };
}
