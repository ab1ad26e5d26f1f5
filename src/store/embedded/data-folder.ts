import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Database, type Key, open, type RootDatabase } from 'lmdb';
import { errorCode, SyncError, UsageError } from '../../common/errors.js';
import { FORMAT_VERSION } from '../formats.js';
import { lockFolder } from './folder-lock.js';

const DATABASE_FILE = 'store.mdb';
const DIGEST_KEY_FILE = 'digest.key';
const VERSION_FILE = 'format-version';

/** The files of the embedded store: its format version, its digest key and one lmdb environment. */
export class DataFolder {
  readonly digestKey: Buffer;
  readonly #root: RootDatabase;
  readonly #unlock: () => Promise<void>;
  #fault: string | undefined;

  private constructor(folder: string, readOnly: boolean, unlock: () => Promise<void>) {
    this.digestKey = Buffer.from(readFileSync(join(folder, DIGEST_KEY_FILE), 'utf8').trim(), 'hex');
    this.#root = open({ path: join(folder, DATABASE_FILE), readOnly, separateFlushed: true });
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
      return new DataFolder(folder, false, unlock);
    } catch (error) {
      await unlock?.();
      if (error instanceof UsageError) throw error;
      throw new UsageError(
        `cannot open the data folder ${folder}: ${errorCode(error)}. Name a writable one with --data-dir`,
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

  table<K extends Key>(name: string): Database<string, K> {
    return this.#root.openDB<string, K>({ name, encoding: 'string' });
  }

  /** Resolves when a write would outlive this process. */
  async committed<T>(write: Promise<T>): Promise<T> {
    try {
      const result = await write;
      this.#fault = undefined;
      return result;
    } catch (error) {
      // lmdb gives the cause as a second rejected promise, which would otherwise end the process.
      if (error instanceof Error && 'commitError' in error)
        Promise.resolve(error.commitError).catch(() => {});
      this.#fault = 'the data folder cannot be written; its disk may be full';
      throw new SyncError('Unavailable', this.#fault);
    }
  }

  /** Resolves when a write would outlive a power cut. */
  async durable(write: Promise<unknown>): Promise<void> {
    await this.committed(write);
    await this.committed(Promise.resolve(this.#root.flushed));
  }

  fault(): string | undefined {
    return this.#fault;
  }

  async close(): Promise<void> {
    await this.#root.close();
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
