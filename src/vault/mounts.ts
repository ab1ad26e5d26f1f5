import { SyncError } from '../base/errors.js';
import { Caller } from '../base/rates/caller.js';
import { isFields, type Value, valueAt } from '../base/value.js';
import { MOUNTS_PATH, textAt } from './server.js';
import type { Session } from './session.js';

export interface Mount {
  /** Ends in a slash. */
  readonly path: string;
  /** Undefined for an engine that is not KV. */
  readonly version: 1 | 2 | undefined;
  /** Differs from that of any mount which was at this path before. */
  readonly id?: string | undefined;
  /** When the look-up began, by `performance.now()`. */
  readonly seenAt: number;
}

function mountFrom(path: string, about: Value | undefined, seenAt: number): Mount {
  const isKv = ['kv', 'generic'].includes(textAt(about, 'type') ?? '');
  return {
    path,
    seenAt,
    id: textAt(about, 'uuid') || textAt(about, 'accessor'),
    version: !isKv ? undefined : textAt(about, 'options', 'version') === '2' ? 2 : 1,
  };
}

/** A mount in a child namespace is named from the root, and `path` from the namespace that was asked. */
function mountWithin(path: string, named: string): string | undefined {
  const segments = named.split('/');
  return segments
    .map((_, index) => segments.slice(index).join('/'))
    .find((mount) => mount.endsWith('/') && `${path}/`.startsWith(mount));
}

/** The mounts that one identity has met. Look-ups that overlap are made once. */
export class Mounts {
  readonly #session: Session;
  readonly #known = new Map<string, Mount>();
  /** By first segment, which paths in one mount share. Urgent ones are apart: the others may be far back in line. */
  readonly #pending = new Map<string, Promise<unknown>>();

  constructor(session: Session) {
    this.#session = session;
  }

  known(path: string): Mount | undefined {
    for (let end = path.indexOf('/'); end >= 0; end = path.indexOf('/', end + 1)) {
      const mount = this.#known.get(path.slice(0, end + 1));
      if (mount) return mount;
    }
    return undefined;
  }

  /** The mount that holds `path`, as seen no earlier than `notBefore`. */
  async of(path: string, signal: AbortSignal, notBefore = 0): Promise<Mount> {
    const key = `${Caller.of(signal)?.urgent ?? false} ${path.split('/', 1)}`;
    for (let waits = 0; ; waits++) {
      const mount = this.known(path);
      if (mount && mount.seenAt >= notBefore) return mount;
      const pending = this.#pending.get(key);
      if (!pending || waits === 2) break;
      await pending.catch(() => {});
    }
    const lookUp = this.#lookUp(path, signal).finally(() => this.#pending.delete(key));
    this.#pending.set(key, lookUp);
    return lookUp;
  }

  /** Every KV mount that the identity may use. */
  async all(signal: AbortSignal): Promise<Mount[]> {
    const seenAt = performance.now();
    const reply = await this.#session.request({ method: 'GET', path: MOUNTS_PATH, signal });
    const engines = valueAt(reply.body, 'data', 'secret');
    if (!isFields(engines)) throw this.#session.server.refusal('list the mounts', reply);
    return [...engines]
      .map(([path, about]) => mountFrom(path, about, seenAt))
      .filter(({ version }) => version);
  }

  async #lookUp(path: string, signal: AbortSignal): Promise<Mount> {
    const { server } = this.#session;
    const seenAt = performance.now();
    const reply = await this.#session.request({ method: 'GET', path: `${MOUNTS_PATH}/${path}`, signal });
    const found = mountWithin(path, textAt(reply.body, 'data', 'path') ?? '');
    this.#known.delete(this.known(path)?.path ?? '');
    if (reply.status === 403) {
      throw new SyncError(
        'Denied',
        `cannot find the mount of ${path} at ${server.address}: Vault answered 403 (nothing is mounted there, or permission is denied)`,
      );
    }
    if (!found) throw server.refusal(`find the mount of ${path}`, reply);
    const mount = mountFrom(found, valueAt(reply.body, 'data'), seenAt);
    this.#known.set(found, mount);
    return mount;
  }
}
