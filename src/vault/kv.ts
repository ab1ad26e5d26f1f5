import { SyncError } from '../base/errors.js';
import { NameList } from '../base/name-list.js';
import { isSuccess } from '../base/net/http-client.js';
import { ExactNumber, type Fields, fromPlain, isFields, isList, type Value, valueAt } from '../base/value.js';
import { type Mount, Mounts } from './mounts.js';
import { type Listing, Paging } from './paging.js';
import { numberAt, says, textAt, textsAt, type VaultCall, type VaultReply } from './server.js';
import type { Session } from './session.js';

/** A 404 from a mount that was last seen longer ago than this has it looked up again. */
const MOUNT_FRESH_MS = 10_000;

export type KvMount = Mount & { readonly version: 1 | 2 };

const isKv = (mount: Mount): mount is KvMount => mount.version !== undefined;

/** A version of a key on KV v2. */
export interface Stamp {
  readonly version: number;
  readonly createdTime: string;
}

export type CustomMetadata = Readonly<Record<string, string>>;

/** What KV v2 tells of a key, in the reply to a read or a write. */
export interface KeyFacts {
  readonly stamp: Stamp | undefined;
  readonly customMetadata: CustomMetadata;
}

export interface KvEntry extends KeyFacts {
  /** Undefined when the secret is positively absent. */
  readonly fields: Fields | undefined;
  readonly mount: KvMount;
}

function stampIn(metadata: Value | undefined): Stamp | undefined {
  const version = numberAt(metadata, 'version');
  return version === undefined ? undefined : { version, createdTime: textAt(metadata, 'created_time') ?? '' };
}

function factsIn(metadata: Value | undefined): KeyFacts {
  const custom = valueAt(metadata, 'custom_metadata');
  const texts = isFields(custom)
    ? [...custom].filter((entry): entry is [string, string] => typeof entry[1] === 'string')
    : [];
  return { stamp: stampIn(metadata), customMetadata: Object.fromEntries(texts) };
}

/** With fractions: Vault's times have nanoseconds, and two writes can share a millisecond. */
export function writtenAtMs(stamp: Stamp | undefined): number | undefined {
  const fraction = Number(`0.${/\.\d{3}(\d+)/.exec(stamp?.createdTime ?? '')?.[1] ?? 0}`);
  return (stamp && Date.parse(stamp.createdTime) + fraction) || undefined;
}

/** Vault's own way to say "nothing here". A proxy's 404, a missing mount and a wrong path all look different. */
function saysNothingThere({ status, body }: VaultReply): boolean {
  const errors = valueAt(body, 'errors');
  return status === 404 && isList(errors) && errors.length === 0 && textsAt(body, 'warnings').length === 0;
}

export function apiPath(
  { path: mount, version }: KvMount,
  segment: 'data' | 'metadata',
  path: string,
): string {
  return version === 2 ? `${mount}${segment}/${path.slice(mount.length)}` : path;
}

/** KV v1 and v2, by `mount/key`. */
export class Kv {
  readonly mounts: Mounts;
  readonly #session: Session;
  readonly #paging = new Paging();

  constructor(session: Session) {
    this.#session = session;
    this.mounts = new Mounts(session);
  }

  async mountOf(path: string, signal: AbortSignal, notBefore?: number): Promise<KvMount> {
    const mount = await this.mounts.of(path, signal, notBefore);
    if (isKv(mount)) return mount;
    throw new SyncError(
      'MountNotFound',
      `${mount.path} at ${this.#session.server.address} is not a KV engine`,
    );
  }

  async read(path: string, signal: AbortSignal): Promise<KvEntry> {
    const { mount, reply } = await this.#call({ method: 'GET', path, signal });
    const data = valueAt(reply.body, 'data');
    const fields = mount.version === 2 ? valueAt(data, 'data') : data;
    const metadata = mount.version === 2 ? valueAt(data, 'metadata') : undefined;
    const { stamp, customMetadata } = factsIn(metadata);
    if (reply.status === 200 && isFields(fields)) return { fields, stamp, customMetadata, mount };
    const deleted =
      reply.status === 404 &&
      stamp &&
      (valueAt(metadata, 'destroyed') === true || textAt(metadata, 'deletion_time'));
    if (deleted || saysNothingThere(reply)) return { fields: undefined, stamp, customMetadata, mount };
    throw this.#session.server.refusal(`read ${path}`, reply);
  }

  /** On v2, only if the key is at `expectedVersion`, which is 0 for a new one. */
  async write(path: string, fields: Fields, expectedVersion: number, signal: AbortSignal): Promise<KeyFacts> {
    const options = new Map([['cas', new ExactNumber(String(expectedVersion))]]);
    const versioned = new Map<string, Value>([
      ['data', fields],
      ['options', options],
    ]);
    const mount = await this.mountOf(path, signal);
    const call = {
      method: 'POST',
      path: this.#keyPath(mount, 'data', path),
      body: mount.version === 2 ? versioned : fields,
      signal,
    } as const;
    const reply = await this.#session.request(call);
    const facts = factsIn(valueAt(reply.body, 'data'));
    if (mount.version === 2 ? reply.status === 200 && facts.stamp : isSuccess(reply.status)) return facts;
    if (says(reply, 'check-and-set parameter did not match'))
      throw new SyncError('Stale', `${path} keeps changing`);
    const remounted =
      (reply.status === 404 || isSuccess(reply.status)) &&
      (await this.mountOf(path, signal, performance.now())).version !== mount.version;
    throw remounted
      ? new SyncError('Stale', `${mount.path} has changed its KV version`)
      : this.#session.server.refusal(`write ${path}`, reply);
  }

  /** Replaces the key's custom metadata. It makes no version, and leaves the key's other settings. */
  async writeMetadata(path: string, customMetadata: CustomMetadata, signal: AbortSignal): Promise<void> {
    const mount = await this.mountOf(path, signal);
    if (mount.version === 1)
      throw new SyncError('InvalidValue', `${mount.path} is KV v1, which cannot hold custom metadata`);
    const body = fromPlain({ custom_metadata: customMetadata });
    const reply = await this.#session.request({
      method: 'POST',
      path: apiPath(mount, 'metadata', path),
      body,
      signal,
    });
    if (!isSuccess(reply.status)) throw this.#session.server.refusal(`write the metadata of ${path}`, reply);
  }

  /** On v2 this is soft: `vault kv undelete` brings the version back. */
  async remove(path: string, signal: AbortSignal): Promise<void> {
    const { reply } = await this.#call({ method: 'DELETE', path, signal });
    if (!isSuccess(reply.status)) throw this.#session.server.refusal(`delete ${path}`, reply);
  }

  /** The names in a folder. Subfolders end in a slash. Each call for a page is made through `paced`. */
  list(
    folder: string,
    signal: AbortSignal,
    paced: (call: () => Promise<NameList>) => Promise<NameList> = (call) => call(),
  ): Promise<Listing> {
    const mount = this.mounts.known(folder)?.path ?? '';
    return this.#paging.whole(mount, (after) => paced(() => this.#page(folder, after, signal)));
  }

  async #page(folder: string, after: string | undefined, signal: AbortSignal): Promise<NameList> {
    const { reply } = await this.#call({ method: 'GET', path: folder, list: { after }, signal });
    const names = reply.firstNames ?? new NameList();
    if (saysNothingThere(reply)) return names;
    if (reply.status !== 200 || !isList(valueAt(reply.body, 'data', 'keys')))
      throw this.#session.server.refusal(`list ${folder}`, reply);
    names.addPage(textsAt(reply.body, 'data', 'keys'));
    return names;
  }

  #keyPath(mount: KvMount, segment: 'data' | 'metadata', path: string): string {
    if (segment === 'data' && (path.length <= mount.path.length || path.endsWith('/'))) {
      throw new SyncError('InvalidValue', `${path} names no key: a Vault path is mount/key`);
    }
    return apiPath(mount, segment, path);
  }

  /** A refusal may mean that the mount has changed its version, and then the call is made again. */
  async #call(call: VaultCall & { signal: AbortSignal }): Promise<{ mount: KvMount; reply: VaultReply }> {
    const { path, list, signal } = call;
    const callAt = (mount: KvMount): Promise<VaultReply> =>
      this.#session.request({ ...call, path: this.#keyPath(mount, list ? 'metadata' : 'data', path) });
    const mount = await this.mountOf(path, signal);
    const reply = await callAt(mount);
    if (reply.status !== 404 && reply.status !== 403) return { mount, reply };
    const doubted = says(reply, 'Invalid path for a versioned');
    const now = await this.mountOf(path, signal, performance.now() - (doubted ? 0 : MOUNT_FRESH_MS));
    if (now.version === mount.version && now.path === mount.path) return { mount, reply };
    return {
      mount: now,
      reply: await callAt(now),
    };
  }
}
