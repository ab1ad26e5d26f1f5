import { setImmediate as yieldTurn } from 'node:timers/promises';
import { SyncError, toSyncError } from '../base/errors.js';
import { NameList } from '../base/name-list.js';
import type { Finding } from '../model/driver.js';
import type { ListCall, Snapshot, Source } from '../model/source.js';
import type { VaultConnection } from './connect.js';
import { diagnoseKv, diagnoseListing, diagnoseLogin } from './diagnose.js';
import { type Kv, type KvEntry, type KvMount, writtenAtMs } from './kv.js';

const LISTS_AT_ONCE = 8;
/** A large folder must not hold up live changes. */
const NAMES_IN_A_TURN = 100;
/** How long a quota is waited out. A failed read is tried again by itself, but a failed list costs its whole walk. */
const READ_PATIENCE_MS = 10_000;
const LIST_PATIENCE_MS = 120_000;

export function snapshotOf({ fields, stamp, customMetadata, mount }: KvEntry): Snapshot {
  const version = stamp?.version;
  return fields
    ? { exists: true, fields, version, writtenAtMs: writtenAtMs(stamp), mount: mount.id, customMetadata }
    : { exists: false, version, writtenAtMs: writtenAtMs(stamp) };
}

export function createVaultSource(connection: VaultConnection): Source {
  const { identity, kv, pace } = connection;
  const read = (path: string, signal: AbortSignal): Promise<KvEntry> =>
    pace.run(path, READ_PATIENCE_MS, signal, () => kv.read(path, signal));
  const mountAsOf = (path: string, notBefore: number, signal: AbortSignal): Promise<KvMount> =>
    pace.run(path, READ_PATIENCE_MS, signal, () => kv.mountOf(path, signal, notBefore));
  return {
    identity,
    read: async (path, signal) => snapshotOf(await read(path, signal)),
    async proveAbsent(path, signal) {
      const { fields, mount: asked } = await read(path, signal);
      if (fields) return undefined;
      // After the read: a mount that is the same now was the same then.
      const mount = await mountAsOf(path, performance.now(), signal);
      return mount.version === asked.version && mount.path === asked.path ? { mount: mount.id } : undefined;
    },
    list: (prefix, signal, enters = () => true, through = (_subject, call) => call()) =>
      walk(connection, prefix, enters, through, signal),
    mountOf: async (path, maxAgeMs, signal) =>
      (await mountAsOf(path, performance.now() - maxAgeMs, signal)).id,
    kvVersion: async (path, signal) => (await kv.mountOf(path, signal)).version,
    knownKvVersion: (path) => kv.mounts.known(path)?.version,
  };
}

/** A folder that cannot be listed costs no other: the failure is thrown at the end. */
async function* walk(
  { kv, pace }: VaultConnection,
  prefix: string,
  enters: (folder: string) => boolean,
  through: ListCall,
  signal: AbortSignal,
): AsyncIterable<string> {
  const paced = (call: () => Promise<NameList>): Promise<NameList> =>
    pace.run(prefix, LIST_PATIENCE_MS, signal, call);
  const namesIn = (folder: string): Promise<NameList> =>
    through(folder, async () => (await kv.list(folder, signal, paced)).names);
  // No folder ends in a star.
  const starts = await through(`${prefix}*`, () =>
    paced(async () => new NameList(await startingFolders(kv, prefix, signal))),
  );
  const folders = [...starts.pages()].flat().filter(enters);
  let failure: SyncError | undefined;
  while (folders.length > 0) {
    const group = folders.splice(-LISTS_AT_ONCE);
    const listings = await Promise.allSettled(group.map(namesIn));
    for (const [index, listing] of listings.entries()) {
      if (listing.status === 'rejected') {
        failure ??= toSyncError(listing.reason);
        if (failure.reason !== 'Denied') throw failure;
        continue;
      }
      for (const page of listing.value.pages()) {
        for (const name of page) {
          const path = group[index] + name;
          if (!path.startsWith(prefix)) continue;
          if (!path.endsWith('/')) yield path;
          else if (enters(path)) folders.push(path);
        }
        if (page.length > NAMES_IN_A_TURN) await yieldTurn();
      }
    }
  }
  if (failure) throw failure;
}

/** The prefix's own folder, or when it ends before a mount's name does, each mount that it could be. */
async function startingFolders(kv: Kv, prefix: string, signal: AbortSignal): Promise<string[]> {
  const folder = prefix.slice(0, prefix.lastIndexOf('/') + 1);
  let failure = new SyncError('MountNotFound', `no KV mount that this login may use starts with "${prefix}"`);
  try {
    if (folder) return await kv.mountOf(folder, signal, performance.now()).then(() => [folder]);
  } catch (error) {
    failure = toSyncError(error);
    if (failure.reason !== 'Denied') throw failure;
  }
  const all = await kv.mounts
    .all(signal)
    .catch((error: unknown) => (toSyncError(error).reason === 'Throttled' ? Promise.reject(error) : []));
  const mounts = all.filter(({ path }) => path.startsWith(prefix));
  if (mounts.length === 0) throw failure;
  return mounts.map(({ path }) => path);
}

export async function diagnoseSource(
  connection: VaultConnection,
  prefix: string,
  { lists }: { lists: boolean },
  signal: AbortSignal,
): Promise<Finding[]> {
  const read = { segment: 'data', path: prefix, below: lists, capabilities: ['read'] } as const;
  if (!lists) return diagnoseKv(connection, prefix, [read], signal);
  const folder = prefix.slice(0, prefix.lastIndexOf('/') + 1);
  if (!folder)
    return [
      await diagnoseLogin(connection),
      { state: 'unknown', subject: 'the pattern names no one mount, so none was tried' },
    ];
  const list = { segment: 'metadata', path: folder, below: true, capabilities: ['list'] } as const;
  const findings = await diagnoseKv(connection, folder, [read, list], signal);
  const sound = findings.every(({ state }) => state !== 'fault');
  return sound ? [...findings, ...(await diagnoseListing(connection, folder, signal))] : findings;
}
