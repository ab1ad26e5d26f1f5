// Under a policy's `pagination_limit`, OpenBao cuts a list short and does not say so. Vault has no pages.
import type { NameList } from '../base/name-list.js';
import { checkFolderSize } from './list-reader.js';

/** How long it is believed that a server ignores `after`. Another may come to stand at its address. */
const UNPAGED_FOR_MS = 3_600_000;

export interface Listing {
  readonly names: NameList;
  /** The size of the first page, if there was more than one. */
  readonly pageSize: number | undefined;
}

export class Paging {
  /** By mount. */
  readonly #unpagedUntil = new Map<string, number>();

  /** Asks for what comes after the last name, until nothing does. A server that ignores that is asked only once. */
  async whole(mount: string, page: (after?: string) => Promise<NameList>): Promise<Listing> {
    const names = await page();
    if (Date.now() < (this.#unpagedUntil.get(mount) ?? 0)) return { names, pageSize: undefined };
    const first = names.count;
    for (let after = names.last; after !== undefined; ) {
      const next = await page(after);
      if (next.includes(after)) {
        this.#unpagedUntil.set(mount, Date.now() + UNPAGED_FOR_MS);
        return { names: next, pageSize: undefined };
      }
      for (const more of next.pages()) names.addPage(more);
      checkFolderSize(names);
      after = next.last;
    }
    return { names, pageSize: names.count > first ? first : undefined };
  }
}
