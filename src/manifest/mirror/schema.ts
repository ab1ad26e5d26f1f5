import { z } from 'zod';
import { celRules, text } from '../../base/field-schemas.js';
import { labelSelectorSchema } from '../../kubernetes/label-selector.js';
import { restartTargetsSchema } from '../../kubernetes/workloads.js';
import { metadataSchema } from '../metadata.js';
import { syncStatusSchema } from '../status-schema.js';
import { vaultSchema } from './vault-schema.js';

export const MIRROR_KIND = 'SecretMirror';
export const MIRROR_GROUP = 'mirrors.kts.studio';
export const MIRROR_VERSION = 'v1alpha2';

const needsVault = (): [string, string] => [
  "!has(self.type) || self.type != 'vault' || has(self.vault)",
  'type vault needs the vault field',
];

export const mirrorSpecSchema = z.strictObject({
  source: z
    .strictObject({
      type: z
        .enum(['secret', 'vault'])
        .default('secret')
        .describe("A Secret in the mirror's namespace, or a Vault path."),
      name: text(253)
        .optional()
        .describe("The Secret's name, which the copies take too. Default: the mirror's name."),
      vault: vaultSchema.optional().describe('The Vault to read.'),
    })
    .meta(celRules(needsVault()))
    .prefault({})
    .describe('What to mirror.'),
  destination: z
    .strictObject({
      type: z
        .enum(['namespaces', 'vault'])
        .default('namespaces')
        .describe('Secrets in namespaces, or a Vault path.'),
      namespaces: z
        .array(text(512).min(1))
        .max(1000)
        .optional()
        .describe('Unanchored regexes for the namespaces that get a copy.'),
      namespaceSelector: labelSelectorSchema
        .optional()
        .describe('Chooses namespaces by their labels. With namespaces too, both must hold.'),
      excludeMetadata: z
        .array(text(512).min(1))
        .max(100)
        .optional()
        .describe(
          "Unanchored regexes for the keys of the source's labels and annotations that copies leave out.",
        ),
      rolloutRestartTargets: restartTargetsSchema,
      vault: vaultSchema.optional().describe('The Vault to write.'),
    })
    .meta(
      celRules(needsVault(), [
        "self.type != 'namespaces' || has(self.namespaceSelector) || (has(self.namespaces) && size(self.namespaces) > 0)",
        'type namespaces needs at least one pattern in namespaces, or a namespaceSelector',
      ]),
    )
    .describe('Where the copies go.'),
  deletePolicy: z
    .enum(['delete', 'retain'])
    .default('delete')
    .describe(
      'What becomes of a copy when the mirror is deleted or its namespace stops matching. A copy in Vault is always retained.',
    ),
  pollPeriodSeconds: z
    .int()
    .min(0)
    .max(31_536_000)
    .default(180)
    .describe('Every copy is checked once in this time. 0 means the default.'),
});

export const mirrorStatusSchema = syncStatusSchema.extend({
  mirrorStatus: z.enum(['Pending', 'Active', 'Error']).describe('The state, as one word.'),
  sourceName: z.string().optional().describe("The source's name, also when the spec leaves it out."),
  vaultSource: z
    .object({
      leaseID: z.string().describe('The lease of the credential in the copies.'),
      leaseDuration: z.int().describe('Its duration, in seconds.'),
    })
    .optional()
    .describe('Set for a dynamic secret.'),
});

export const mirrorManifestSchema = z.strictObject({
  apiVersion: z.literal(`${MIRROR_GROUP}/${MIRROR_VERSION}`),
  kind: z.literal(MIRROR_KIND),
  metadata: metadataSchema.extend({ name: metadataSchema.shape.name.unwrap().min(1) }),
  spec: mirrorSpecSchema.describe('What to mirror, and where.'),
  status: z.unknown().optional(),
});

export type MirrorManifest = z.infer<typeof mirrorManifestSchema>;
export type MirrorStatus = z.infer<typeof mirrorStatusSchema>;
