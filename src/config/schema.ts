import { z } from 'zod';
import { duration, text } from '../base/field-schemas.js';
import { LOG_LEVELS } from '../base/logger.js';
import type { Driver } from '../model/driver.js';
import { noticeDefaultsSchema } from '../notices/schema.js';
import { policySchema } from './policy-schema.js';
import { queueSchema } from './queue-schema.js';
import { securitySchema } from './security-schema.js';

const port = (): z.ZodInt => z.int().min(0).max(65_535);
const host = (): z.ZodOptional<z.ZodString> =>
  text(253).optional().describe('The address to listen on. Default: all.');
const ranges = (): z.ZodArray<z.ZodString> => z.array(text(64)).max(1000);

const logSchema = z.strictObject({
  level: z.enum(LOG_LEVELS).default('info').describe('Also LOG_LEVEL.'),
  format: z
    .enum(['json', 'text'])
    .optional()
    .describe('Also LOG_FORMAT. Default: text on a terminal, otherwise json.'),
  events: z.boolean().default(false).describe('Log the path of each audit entry that gives a hint.'),
});

const eventsSchema = z.strictObject({
  enabled: z.boolean().optional().describe('Run the half that takes audit entries.'),
  port: port().default(8080).describe('For /events, /configs, /sync and the status page.'),
  host: host(),
  dedupe: z.boolean().optional().describe('Accepted, and has no effect: duplicates are always harmless.'),
  trustedProxies: ranges()
    .default([])
    .describe('Ranges whose X-Forwarded-For is believed. With none, its leftmost address is.'),
  security: securitySchema.prefault({}).describe('Who may post to /events.'),
  socket: z
    .strictObject({
      port: port().optional().describe('The TCP port. Without it the listener is off.'),
      host: text(253)
        .optional()
        .describe('The address to listen on. Default: loopback, or all when allow is set.'),
      allow: ranges().optional().describe('The ranges that may connect. Default: loopback.'),
    })
    .prefault({})
    .describe("A listener for Vault's socket audit device."),
});

const operatorSchema = z.strictObject({
  enabled: z.boolean().optional().describe('Run the half that syncs.'),
  workerPoolSize: z
    .int()
    .min(1)
    .max(1024)
    .default(16)
    .describe('Targets in progress at once, for each destination.'),
  numSubscriptions: z.int().min(0).optional().describe('Accepted, and has no effect.'),
  resyncInterval: duration()
    .default('10m')
    .describe('Every target is checked once in this time, unless a manifest sets its own.'),
  vaultCallsPerSecond: z
    .int()
    .min(1)
    .max(1_000_000)
    .optional()
    .describe(
      'The most calls to each Vault address, by all workers together. Live changes go first. Default: no limit.',
    ),
  namespaces: z
    .array(text(63))
    .max(1000)
    .default([])
    .describe('Take resources only from these. Default: all.'),
  backend: z
    .strictObject({
      type: z.enum(['kubernetes', 'file']).default('kubernetes').describe('Where manifests come from.'),
      params: z
        .looseObject({ path: text().optional().describe('file: a file or folder. Also --manifests.') })
        .prefault({})
        .describe('Its settings.'),
    })
    .prefault({})
    .describe('The source of manifests.'),
  webhooks: z
    .strictObject({
      port: port().optional().describe('For /validate and /convert. Without it the listener is off.'),
      host: host(),
      security: securitySchema.pick({ tls: true }).prefault({}).describe('Its certificate, which it needs.'),
    })
    .prefault({})
    .describe("A listener for the API server's admission and conversion calls."),
});

const metricsSchema = z.strictObject({
  port: port().default(9090).describe('For /metrics, /healthz and /readyz. Also --metrics-port.'),
  host: host(),
  security: securitySchema.prefault({}).describe('Who may read /metrics. Default: anyone.'),
});

const fixedSections = {
  log: logSchema.prefault({}).describe('Logs go to standard error.'),
  dataDir: text().min(1).default('vss-data').describe('The folder of the embedded store. Also --data-dir.'),
  events: eventsSchema.prefault({}).describe('The HTTP listener. Also spelt event.'),
  api: z
    .strictObject({
      token: text(4096)
        .optional()
        .describe('Opens /configs, /sync and the status page, which are otherwise off.'),
    })
    .prefault({})
    .describe('The management routes.'),
  operator: operatorSchema.prefault({}).describe('The half that syncs.'),
  queue: queueSchema.prefault({}).describe('The queue and ledger.'),
  metrics: metricsSchema.prefault({}).describe('The listener for metrics and probes.'),
  notifications: noticeDefaultsSchema
    .prefault({})
    .describe('Defaults for the notices that manifests ask for.'),
  policy: policySchema.prefault({}).describe('What manifests from the cluster may do.'),
};

export type Config = z.infer<z.ZodObject<typeof fixedSections>> & {
  /** By driver kind, each checked against that driver's schema. */
  readonly stores: Readonly<Record<string, unknown>>;
};

export function configSchema(drivers: readonly Driver[]): z.ZodType<Config> {
  const stores = drivers.map(({ kind, schema }): [string, z.ZodType] => [
    kind,
    schema.optional().describe(`Defaults for ${kind} destinations${kind === 'vault' ? ' and sources' : ''}.`),
  ]);
  return z.strictObject({
    ...fixedSections,
    stores: z
      .strictObject(Object.fromEntries(stores))
      .prefault({})
      .describe('Defaults for fields that a manifest leaves out.'),
  });
}
