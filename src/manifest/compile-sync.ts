// VaultSecretSync to Sync.
import { hash } from 'node:crypto';
import { vaultDriver } from '../../drivers/vault.js';
import { isRecord } from '../base/documents/schema-check.js';
import { resyncIntervalMs } from '../config/load.js';
import { compileFilters, NO_FILTER } from '../model/paths/filters.js';
import { compilePathPattern, type PathPattern } from '../model/paths/path-pattern.js';
import { parseRanges } from '../model/paths/tenants.js';
import type { Sync } from '../model/sync.js';
import { normalizeNamespace } from '../model/vault-address.js';
import { compileField } from '../template/field.js';
import { connectVault, type VaultConnection } from '../vault/connect.js';
import { vaultOptionsSchema } from '../vault/options.js';
import { createVaultSource, diagnoseSource } from '../vault/source.js';
import { Compilation, type CompileEnvironment, withDefaults } from './compilation.js';
import { compileNotices } from './compile-notices.js';
import { compileRoutes, givenDestinations } from './compile-routes.js';
import type { Compiled, ManifestKind } from './kind.js';
import { CONFIRM_DELETES_ANNOTATION, deletesOnRemoval } from './metadata.js';
import { emptyExplainer, slipIn } from './path-slips.js';
import { type Identity, ownerName, resourceId } from './resource.js';
import { compileTransforms } from './shape/transforms.js';
import { SYNC_KIND, type SyncManifest, syncManifestSchema } from './vault-secret-sync-schema.js';

/** The fields that say where a source or destination is, as against how it is reached or written. */
const PLACE_FIELDS = new Set(
  'address namespace path name region project owner repo env org dependabot url driver'.split(' '),
);

export function vaultSecretSyncKind(environment: CompileEnvironment): ManifestKind<SyncManifest> {
  const schema = syncManifestSchema(environment.drivers);
  return {
    kind: SYNC_KIND,
    schema,
    generatedName(spec) {
      const places = isRecord(spec) ? [placesIn(spec.source), placesIn(spec.dest)] : [];
      return `sync-${hash('sha256', JSON.stringify(places), 'hex').slice(0, 10)}`;
    },
    compile(manifest, identity) {
      const { spec } = manifest;
      const source = withDefaults(
        spec.source,
        environment.config.stores.vault,
        vaultDriver.alternativeLogins,
      );
      const namespace = normalizeNamespace(String(source.options.namespace ?? ''));
      const { uid, annotations } = manifest.metadata ?? {};
      // A manifest in a file may carry the uid of a resource that is long gone, and its copies would be collected.
      const owns =
        uid && deletesOnRemoval(annotations) && environment.config.operator.backend.type === 'kubernetes';
      const ownerReference = owns
        ? { apiVersion: manifest.apiVersion, kind: SYNC_KIND, name: identity.name, uid }
        : undefined;
      const context = {
        templateEngine: spec.templateEngine ?? 'go',
        sourceNamespace: namespace,
        ownerReference,
      };
      const start = (): Compilation => new Compilation(environment, identity, context);
      const compilation = start();
      const compiled = compileSync(manifest, source, identity, compilation);
      const channels = compileNotices(spec, compilation, start);
      return { compilation, notices: channels && { schema, channels }, ...compiled };
    },
  };
}

function placesIn(data: unknown): unknown {
  if (Array.isArray(data)) return data.map(placesIn);
  if (!isRecord(data)) return data;
  const kept = Object.entries(data).filter(([key, value]) =>
    isRecord(value)
      ? !['auth', 'identity', 'tls', 'headers', 'tags', 'labels', 'annotations'].includes(key)
      : PLACE_FIELDS.has(key) && value,
  );
  return kept.sort(([a], [b]) => (a < b ? -1 : 1)).map(([key, value]) => [key, placesIn(value)]);
}

function compileSync(
  { spec, metadata }: SyncManifest,
  source: ReturnType<typeof withDefaults>,
  identity: Identity,
  compilation: Compilation,
): Pick<Compiled, 'sync' | 'diagnoseSource'> {
  const place = ['spec', 'source'];
  const options = vaultOptionsSchema.parse(source.options);
  const connection = compilation.at(place, (context) => connectVault(options, context));
  if (connection) compilation.readsFrom(connection);
  const pattern = compilation.at(place, () => compilePathPattern(spec.source.path, ['path']));
  const ranges = compilation.at(place, () => parseRanges(options.cidr ?? '', ['cidr']));
  const filter = compilation.at(['spec', 'filters'], () => compileFilters(spec.filters));
  const shape = compilation.at(['spec', 'transforms'], (context) =>
    compileTransforms(spec.transforms, {
      template: compileField('template', spec.transforms?.template, { ...context, escaping: 'json' }),
      keyTemplate: compileField('keyTemplate', spec.transforms?.keyTemplate, {
        ...context,
        escaping: 'none',
      }),
    }),
  );
  const interval = compilation.at(['spec'], () =>
    resyncIntervalMs(spec.resyncInterval || compilation.environment.config.operator.resyncInterval, [
      'resyncInterval',
    ]),
  );
  const destinations = givenDestinations(spec.dest, compilation);
  if (!pattern) return {};
  const slip = slipIn(spec.source.path, pattern);
  if (slip) compilation.warn([...place, 'path'], slip);

  const routes = compileRoutes(
    destinations,
    { place: connection?.place ?? '', pattern, filter: filter ?? NO_FILTER },
    compilation,
  );
  if (!connection || !ranges || !filter || !shape || interval === undefined) return {};
  const { address, namespace, needs } = connection;
  compilation.uses.unshift({
    ...source.origins,
    field: place,
    needs,
    subject: {
      role: 'source',
      pathStarts: pattern.prefixes.map((prefix) => (namespace ? `${namespace}/${prefix}` : prefix)),
    },
    section: 'stores.vault',
    credentialFields: [...vaultDriver.credentialFields, ...(vaultDriver.alternativeLogins ?? [])],
  });

  const reader = compilation.environment.shared(`vault source ${connection.identity}`, () =>
    createVaultSource(connection),
  );
  const confined = compilation.environment.policyFor(identity.namespace) !== undefined;
  const sync: Sync = {
    id: resourceId(identity),
    owner: ownerName(identity),
    source: reader,
    place: connection.place,
    tenant: {
      address,
      namespace,
      ranges,
      untrusted: confined && ['address', 'cidr'].some((field) => source.origins.fromManifest.has(field)),
    },
    pattern,
    filter,
    shape,
    shapeSpec: JSON.stringify([spec.transforms, spec.templateEngine]),
    routes,
    dryRun: spec.dryRun ?? false,
    suspended: spec.suspend ?? false,
    syncDelete: spec.syncDelete ?? true,
    conflictPolicy: spec.conflictPolicy,
    resyncIntervalMs: interval,
    explainEmpty: emptyExplainer(
      { source: reader, pattern, filter },
      { path: spec.source.path, filtered: spec.filters !== undefined, confined },
    ),
    deleteConfirmation: metadata?.annotations?.[CONFIRM_DELETES_ANNOTATION],
  };
  return { sync, diagnoseSource: sourceDiagnosis(connection, pattern) };
}

/** Made apart from `compileSync`, whose whole scope a closure there would keep for as long as the sync runs. */
function sourceDiagnosis(connection: VaultConnection, pattern: PathPattern): Compiled['diagnoseSource'] {
  return async (signal) => {
    const each = pattern.prefixes.map((prefix) =>
      diagnoseSource(connection, prefix, { lists: !pattern.exact }, signal),
    );
    return (await Promise.all(each)).flat();
  };
}
