import { hash } from 'node:crypto';
import { checkSchema, isRecord } from '../base/documents/schema-check.js';
import { objectKey } from '../model/access.js';
import type { CompileEnvironment } from './compilation.js';
import { vaultSecretSyncKind } from './compile-sync.js';
import type { ManifestKind } from './kind.js';
import { maskSpec, shownMetadata } from './mask.js';
import { secretMirrorKind } from './mirror/compile-mirror.js';
import { upgrade } from './mirror/v1alpha1/upgrade.js';
import type { Use } from './policy/use.js';
import { type Identity, type Resource, resourceId } from './resource.js';

const MAX_ID_PART_CHARS = 253;
const NO_REFERENCES: Resource['references'] = new Set();

/** Turns manifests into resources. It makes no call, so it serves `vss validate` as it does the service. */
export class Compiler {
  readonly #environment: CompileEnvironment;
  readonly #kinds: readonly ManifestKind[];

  constructor(environment: CompileEnvironment) {
    this.#environment = environment;
    this.#kinds = [vaultSecretSyncKind(environment), secretMirrorKind(environment)];
  }

  get kindNames(): string[] {
    return this.#kinds.map(({ kind }) => kind);
  }

  /** Undefined for a kind that is not ours. A manifest with errors still gives a resource, with no `sync`. */
  compile(manifest: Readonly<Record<string, unknown>>): Resource | undefined {
    const { data, problems, asWritten } = upgrade(manifest);
    const kind = this.#kinds.find((candidate) => candidate.kind === data.kind);
    if (!kind) return undefined;
    const metadata = isRecord(data.metadata) ? data.metadata : {};
    const given = (value: unknown): string =>
      typeof value === 'string' ? value.slice(0, MAX_ID_PART_CHARS) : '';
    const spec = maskSpec(data.spec, this.#environment.drivers);
    const identity: Identity = {
      kind: kind.kind,
      namespace: given(metadata.namespace) || 'default',
      name: given(metadata.name) || kind.generatedName(spec),
    };

    const checked = problems ? { problems } : checkSchema(kind.schema, data);
    const compiled = checked.problems ? undefined : kind.compile(checked.data, identity);
    const sound = compiled !== undefined && !compiled.compilation.failed;
    const refusals = sound
      ? (this.#environment.policyFor(identity.namespace)?.judge(compiled.compilation.uses) ?? [])
      : [];
    const usable = sound && refusals.length === 0 ? compiled : undefined;
    return {
      id: resourceId(identity),
      ...identity,
      ownStatus: kind.ownStatus,
      ...usable?.extras,
      shown: {
        apiVersion: data.apiVersion,
        kind: kind.kind,
        metadata: shownMetadata({ ...metadata, name: identity.name, namespace: identity.namespace }),
        // A misspelt field could hold a credential that no mask knows.
        spec: checked.problems ? {} : spec,
      },
      generation: typeof metadata.generation === 'number' ? metadata.generation : 1,
      hash: hash('sha256', JSON.stringify(spec ?? null), 'buffer').toString('hex', 0, 16),
      sync: usable?.sync,
      notices: usable?.notices,
      diagnoseSource: usable?.diagnoseSource,
      references: referencesOf(usable?.compilation.uses ?? []),
      problems: [...(checked.problems ?? []), ...(compiled?.compilation.problems ?? []), ...refusals].map(
        asWritten,
      ),
      refused: refusals.length > 0,
    };
  }
}

function referencesOf(uses: readonly Use[]): Resource['references'] {
  const keys = uses.flatMap(({ needs }) =>
    needs.flatMap((need) => (need.kind === 'object' ? [objectKey(need.ref)] : [])),
  );
  return keys.length > 0 ? new Set(keys) : NO_REFERENCES;
}
