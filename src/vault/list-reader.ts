import { StringDecoder } from 'node:string_decoder';
import { SyncError } from '../base/errors.js';
import { NameList } from '../base/name-list.js';
import { MAX_REPLY_BYTES } from '../base/net/http-client.js';

const MAX_FOLDER_MIB = 256;
/** How Vault begins a list. A reply that begins otherwise is kept whole. */
const OPENING = /^\s*\{[^{]*"data"\s*:\s*\{\s*"keys"\s*:\s*\[/;
/** Names that are followed by a comma. */
const WHOLE_NAMES = /^(?:\s*"[^"\\]*(?:\\.[^"\\]*)*"\s*,)+/;
/** With more than this left over, no more names are to be found, and searching again would only take time. */
const MAX_SEARCHED_CHARS = 256 * 1024;

export function checkFolderSize({ bytes }: NameList): void {
  if (bytes > MAX_FOLDER_MIB * 1024 * 1024)
    throw new SyncError('Rejected', `a folder's names are over the limit of ${MAX_FOLDER_MIB} MiB`);
}

/** Takes the names out of a list's reply as it arrives, all but the last, and leaves a short reply to parse. */
export class ListReader {
  readonly names = new NameList();
  readonly #decoder = new StringDecoder();
  #opening = '';
  #unread = '';

  readonly take = (chunk: Buffer): void => {
    const searches = this.#unread.length < MAX_SEARCHED_CHARS;
    this.#unread += this.#decoder.write(chunk);
    if (this.#unread.length > MAX_REPLY_BYTES)
      throw new SyncError('Rejected', "Vault's reply is over 64 MiB");
    if (!searches) return;
    this.#opening ||= this.#cut(OPENING);
    if (this.#opening) this.#takeNames();
  };

  rest(): string {
    return this.#opening + this.#unread + this.#decoder.end();
  }

  #takeNames(): void {
    const text = this.#cut(WHOLE_NAMES);
    try {
      this.names.addPage(JSON.parse(`[${text.slice(0, -1)}]`));
    } catch {
      throw new SyncError('Unavailable', 'the list is not what Vault would give');
    }
    checkFolderSize(this.names);
  }

  #cut(pattern: RegExp): string {
    const [found = ''] = pattern.exec(this.#unread) ?? [];
    this.#unread = this.#unread.slice(found.length);
    return found;
  }
}
