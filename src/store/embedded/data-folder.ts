import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmdb';
import { errorCode, SyncError, UsageError } from '../../base/errors.js';
import { FORMAT_VERSION } from '../../model/records.js';
import { lockFolder } from './folder-lock.js';
import { Tables } from './tables.js';

const DATABASE_FILE = 'store.mdb';
const DIGEST_KEY_FILE = 'digest.key';
const VERSION_FILE = 'format-version';

/** The files of the embedded store: its format version, its digest key and its tables. */
export class DataFolder {
  readonly digestKey: Buffer;
  readonly tables: Tables;
  readonly #unlock: () => Promise<void>;

  private constructor(folder: string, readOnly: boolean, unlock: () => Promise<void>) {
    this.digestKey = Buffer.from(readFileSync(join(folder, DIGEST_KEY_FILE), 'utf8').trim(), 'hex');
    if (this.digestKey.length !== 32)
      throw new UsageError(
        `${join(folder, DIGEST_KEY_FILE)} is damaged: restore it, or remove the data folder`,
      );
    // With batching by turns, a failed commit rejects a promise that lmdb keeps to itself, and the process ends.
    const options = {
      path: join(folder, DATABASE_FILE),
      readOnly,
      overlappingSync: false,
      eventTurnBatching: false,
      maxDbs: 32,
      // Address space only. lmdb keeps each map that it outgrows, and a page then counts as resident once for each.
      mapSize: 2 ** 30,
    };
    this.tables = new Tables(folder, () => open(options));
    this.#unlock = unlock;
  }

  static async open(folder: string): Promise<DataFolder> {
    let unlock: (() => Promise<void>) | undefined;
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      checkVersion(folder);
      unlock = await lockFolder(folder);
      createIfMissing(join(folder, VERSION_FILE), `${FORMAT_VERSION}\n`);
      createIfMissing(join(folder, DIGEST_KEY_FILE), `${randomBytes(32).toString('hex')}\n`);
      const opened = new DataFolder(folder, false, unlock);
      await opened.tables.startWriting();
      return opened;
    } catch (error) {
      await unlock?.();
      if (error instanceof UsageError) throw error;
      const cause = error instanceof SyncError ? error.message : errorCode(error);
      throw new UsageError(
        `cannot open the data folder ${folder}: ${cause}. Name a writable one with --data-dir`,
      );
    }
  }

  static exists(folder: string): boolean {
    return [DATABASE_FILE, DIGEST_KEY_FILE].every((file) => existsSync(join(folder, file)));
  }

  /** Works beside a running service. Undefined when nothing was ever stored there. */
  static openReadOnly(folder: string): DataFolder | undefined {
    if (!DataFolder.exists(folder)) return undefined;
    checkVersion(folder);
    return new DataFolder(folder, true, async () => {});
  }

  async close(): Promise<void> {
    await this.tables.close();
    await this.#unlock();
  }
}

function checkVersion(folder: string): void {
  const path = join(folder, VERSION_FILE);
  if (!existsSync(path)) return;
  const version = readFileSync(path, 'utf8').trim();
  if (version === String(FORMAT_VERSION)) return;
  throw new UsageError(
    `the data folder ${folder} is in format ${version.slice(0, 20)}, and this release reads format ${FORMAT_VERSION}. ` +
      'It was left untouched: run the newer release that wrote it, or use another --data-dir',
  );
}

function createIfMissing(path: string, text: string): void {
  if (existsSync(path)) return;
  writeFileSync(`${path}.new`, text, { mode: 0o600, flush: true });
  renameSync(`${path}.new`, path);
}
