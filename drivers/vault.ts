import { isDeepStrictEqual } from 'node:util';
import { FieldError, SyncError, toSyncError } from '../src/base/errors.js';
import { stringifyExact } from '../src/base/exact-json.js';
import type { DocumentDestination, Driver, Observation, Payload } from '../src/model/driver.js';
import { requireFields } from '../src/model/payload.js';
import { connectVault } from '../src/vault/connect.js';
import { diagnoseKv, type Permission } from '../src/vault/diagnose.js';
import { type CustomMetadata, type Stamp, writtenAtMs } from '../src/vault/kv.js';
import { type VaultOptions, vaultOptionsSchema } from '../src/vault/options.js';
import { escapePath } from '../src/vault/wire.js';

/** Vault's default limit on a request. */
const MAX_SECRET_MIB = 32;

/** With the time, because deleting a key's metadata starts its numbering again. */
const revisionOf = (stamp: Stamp | undefined): string | undefined =>
  stamp && `${stamp.version}@${stamp.createdTime}`;

const metadataOf = (payload: Payload | undefined): CustomMetadata | undefined =>
  payload?.kind === 'fields' ? payload.customMetadata : undefined;

const heldMetadata = (observed: Observation): CustomMetadata | undefined =>
  observed.exists ? metadataOf(observed.payload) : undefined;

export const vaultDriver: Driver<VaultOptions> = {
  kind: 'vault',
  schema: vaultOptionsSchema,
  credentialFields: ['token'],
  alternativeLogins: ['token', 'auth', 'role'],

  create(options, context): DocumentDestination {
    const connection = connectVault(options, context);
    const { kv, address, namespace } = connection;
    const { merge = false, customMetadata: copiesMetadata = false } = options;
    if (merge && copiesMetadata)
      throw new FieldError(
        'customMetadata',
        'does not go with merge, where a secret may have several sources',
      );
    const template = options.path?.replace(/^\/+/, '') ?? '';
    const meant = /^[^/]+\/data\//.test(template) && template.replace('/data/', '/');
    if (meant)
      context.warn('path', `would write into a folder named data. On KV v2 leave that out: ${meant}`);
    return {
      layout: 'document',
      merges: merge,
      copiesMetadata,
      store: connection.place,
      label: namespace ? `${address} (${namespace})` : address,
      naming: { field: 'path', template, nests: true },
      limits: {
        scope: connection.identity,
        writesPerSecond: 10_000,
        readsPerSecond: 20_000,
        burst: 2000,
        server: connection.session.server.limit,
      },
      needs: connection.needs,
      settings: '',

      conditional: async (name, signal) => (await kv.mountOf(name, signal)).version === 2,

      check(name, payload) {
        escapePath(name);
        if (!/^[^/]+\/.*[^/]$/s.test(name))
          throw new SyncError('InvalidValue', `${name} names no key: a Vault path is mount/key`);
        if (
          Buffer.byteLength(stringifyExact(requireFields(payload, 'Vault'))) >
          MAX_SECRET_MIB * 1024 * 1024
        ) {
          throw new SyncError('InvalidValue', `a Vault secret may be at most ${MAX_SECRET_MIB} MiB`);
        }
      },

      async read(name, signal) {
        const { fields, stamp, customMetadata } = await kv.read(name, signal);
        const revision = revisionOf(stamp);
        if (!fields) return { exists: false, revision };
        return {
          exists: true,
          payload: { kind: 'fields', fields, ...(copiesMetadata && { customMetadata }) },
          revision,
          writtenAtMs: writtenAtMs(stamp),
          roundsNumbers: stamp !== undefined,
        };
      },

      async write(name, payload, { expected, valueChanged, signal }) {
        const wanted = metadataOf(payload);
        let [revision, held] = [expected.revision, heldMetadata(expected)];
        if (valueChanged || !wanted) {
          const version = Number.parseInt(revision ?? '0', 10);
          const written = await kv.write(name, requireFields(payload, 'Vault'), version, signal);
          [revision, held] = [revisionOf(written.stamp), written.customMetadata];
        }
        if (!wanted || isDeepStrictEqual(held, wanted)) return { revision };
        const shortfall = await kv.writeMetadata(name, wanted, signal).then(() => undefined, toSyncError);
        return { revision, shortfall };
      },

      remove: (name, { signal }) => kv.remove(name, signal),

      diagnose(name, signal) {
        const key = { path: name, below: false };
        const permissions: Permission[] = [
          { ...key, segment: 'data', capabilities: ['create', 'read', 'update', 'delete'] },
        ];
        if (copiesMetadata) permissions.push({ ...key, segment: 'metadata', capabilities: ['update'] });
        return diagnoseKv(connection, name, permissions, signal);
      },
    };
  },
};
