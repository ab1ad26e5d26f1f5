import { z } from 'zod';
import { celRules, duration, templateText, text } from '../base/field-schemas.js';
import type { Driver } from '../model/driver.js';
import { notificationsSchema, webhookSchema } from '../notices/schema.js';
import { vaultOptionsSchema } from '../vault/options.js';
import { metadataSchema } from './metadata.js';

export const SYNC_KIND = 'VaultSecretSync';
export const SYNC_GROUP = 'vaultsecretsync.lestak.sh';
export const SYNC_VERSION = 'v1alpha1';

const MAX_DESTINATIONS = 64;

const texts = (): z.ZodOptional<z.ZodArray<z.ZodString>> => z.array(text()).max(10_000).optional();

const lists = (what: string) =>
  z
    .strictObject({
      include: texts().describe(`If any are given, the source path must match one of these ${what}.`),
      exclude: texts().describe(`A source path that matches one of these ${what} is left out.`),
    })
    .optional();

const filtersSchema = z.strictObject({
  regex: lists('unanchored regexes').describe('Filters by regular expression.'),
  path: lists('exact paths').describe('Filters by exact path.'),
  paths: lists('exact paths').describe('The same as path.'),
});

const transformsSchema = z.strictObject({
  exclude: texts().describe('Keys to drop: exact names, or unanchored regexes.'),
  include: texts().describe('If any are given, the only keys to keep: exact names, or unanchored regexes.'),
  rename: z
    .array(
      z.strictObject({
        from: text().min(1).describe('The key at the source.'),
        to: text().min(1).describe('Its name at the destinations.'),
      }),
    )
    .max(10_000)
    .optional()
    .describe('Keys to rename.'),
  base64Decode: texts().describe(
    'Keys whose values are base64, to be decoded: exact names, or unanchored regexes.',
  ),
  keyTemplate: templateText().optional().describe('Renames every key. It sees the old name as .Key.'),
  output: z
    .enum(['auto', 'text'])
    .optional()
    .describe("text sends the template's bytes unchanged. auto (default) reads a JSON object as keys."),
  template: templateText()
    .optional()
    .describe('Prints the payload: a JSON object, or raw text for destinations that take it.'),
});

const fixedSpec = {
  source: vaultOptionsSchema
    .extend({
      path: text()
        .min(1)
        .describe('mount/key, or a regex that is anchored at both ends and reaches into folders.'),
    })
    .describe('The Vault and path to read.'),
  filters: filtersSchema
    .optional()
    .describe('Narrow the source paths. Exclude wins, and both kinds must pass.'),
  transforms: transformsSchema
    .optional()
    .describe('Reshape each secret: exclude, include, rename, base64Decode, keyTemplate, then template.'),
  dryRun: z.boolean().optional().describe('Read and plan, report what would be done, and write nothing.'),
  suspend: z.boolean().optional().describe('Do nothing for now. Resuming catches up.'),
  syncDelete: z.boolean().optional().describe('Remove a copy when its source is deleted. Default: true.'),
  webhooks: z.array(webhookSchema).max(32).optional().describe('HTTP requests to send after a run.'),
  notifications: notificationsSchema
    .optional()
    .describe('Webhooks, Slack messages and mail to send after a run.'),
  notificationsTemplate: text(1024)
    .optional()
    .describe('[namespace/]configmap/key, which holds a YAML list like notifications.'),
  resyncInterval: duration()
    .optional()
    .describe("Every target is checked once in this time. Default: the config's operator.resyncInterval."),
  conflictPolicy: z
    .enum(['overwrite', 'fail'])
    .optional()
    .describe(
      'For a target that exists and is not ours. Default: overwrite, but fail for a Kubernetes Secret.',
    ),
  templateEngine: z
    .enum(['go', 'handlebars'])
    .optional()
    .describe('The language of all templates here. Default: go.'),
};

const fixedTop = {
  apiVersion: z.literal(`${SYNC_GROUP}/${SYNC_VERSION}`),
  kind: z.literal(SYNC_KIND),
  metadata: metadataSchema.optional(),
  status: z.unknown().optional(),
};

export type SyncSpec = z.infer<z.ZodObject<typeof fixedSpec>> & {
  readonly dest: readonly Record<string, unknown>[];
};
export type SyncManifest = z.infer<z.ZodObject<typeof fixedTop>> & { readonly spec: SyncSpec };

/** The fields of a driver that a manifest may set. */
export function manifestFields({ schema, configOnlyFields = [] }: Driver): z.ZodRawShape {
  return Object.fromEntries(
    Object.entries(schema.shape).filter(([field]) => !configOnlyFields.includes(field)),
  );
}

export function syncSpecSchema(drivers: readonly Driver[]): z.ZodType<SyncSpec> {
  const kinds = drivers.map(({ kind }) => kind);
  const nested = drivers.map((driver): [string, z.ZodType] => [
    driver.kind,
    z
      .strictObject(manifestFields(driver))
      .meta(driver.schema.meta() ?? {})
      .optional()
      .describe(`A destination of kind ${driver.kind}.`),
  ]);
  const destination = z.strictObject({
    // The flat form. Where drivers share a field's name, the first one's description stands.
    ...Object.assign({}, ...drivers.toReversed().map(manifestFields)),
    ...Object.fromEntries(nested),
    driver: z
      .enum(kinds)
      .optional()
      .describe("For the flat form, where a destination's fields stand beside this. Default: vault."),
  });
  const hasKind = kinds.map((kind) => `has(self.${kind})`).join(' || ');
  const rules = celRules(
    [
      `${hasKind} || has(self.driver) || has(self.address) || has(self.path)`,
      `must have one of ${kinds.join(', ')}`,
    ],
    [
      `has(self.driver) || !(${hasKind}) || !(has(self.address) || has(self.path) || has(self.name) || has(self.url))`,
      "a destination's fields belong inside its block: indent them",
    ],
  );
  const dest = z
    .array(destination.meta(rules))
    .min(1)
    .max(MAX_DESTINATIONS)
    .describe('Where the secrets go.');
  return z.strictObject({ ...fixedSpec, dest });
}

export function syncManifestSchema(drivers: readonly Driver[]): z.ZodType<SyncManifest> {
  return z.strictObject({ ...fixedTop, spec: syncSpecSchema(drivers).describe('What to sync, and where.') });
}
