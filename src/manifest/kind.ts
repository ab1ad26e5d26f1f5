import type { z } from 'zod';
import type { Compilation } from './compilation.js';
import type { Extras, Identity, Resource } from './resource.js';

export interface Compiled extends Partial<Pick<Resource, 'sync' | 'notices' | 'diagnoseSource'>> {
  readonly compilation: Compilation;
  readonly extras?: Extras | undefined;
}

/** One kind of manifest: its schema, and how it becomes a Sync. */
export interface ManifestKind<Manifest = unknown> {
  readonly kind: string;
  readonly schema: z.ZodType<Manifest>;
  /** For a manifest in a file that has no name. `spec` is masked and not yet checked. */
  generatedName(spec: unknown): string;
  /** The kind's own status fields, for a manifest that has errors. */
  ownStatus?: Extras['ownStatus'];
  compile(manifest: Manifest, identity: Identity): Compiled;
}
