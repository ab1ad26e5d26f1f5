// The package's interface: the driver contract, and the service with drivers of your own.
import type { Driver } from '../drivers/contract.js';
import { builtInDrivers } from '../drivers/index.js';
import { UsageError } from './common/errors.js';
import { createLogger, type Logger } from './common/logger.js';
import { flagOverrides } from './config/flag-overrides.js';
import { loadConfig } from './config/load.js';
import { runService, type Service } from './service.js';

export { z } from 'zod';
export type * from '../drivers/contract.js';
export { payloadBytes, payloadFromBytes, requireFields } from '../drivers/payload.js';
export type { Access, Need, ObjectRef } from './common/access.js';
export { FieldError, type Reason, SyncError } from './common/errors.js';
export { parseExact, stringifyExact, toBytes } from './common/exact-json.js';
export { type HttpReply, type HttpRequest, replyError } from './common/http-client.js';
export type { LogFields, Logger } from './common/logger.js';
export { ExactNumber, type Fields, type Value } from './common/value.js';
export type { Service };

export interface ServiceOptions {
  /** Added to the built-in ones. Manifests name each by its `kind`. */
  readonly drivers?: readonly Driver[];
  /** A config file, or the same settings as an object. `VSS_*` variables win over either. */
  readonly config?: string | Readonly<Record<string, unknown>>;
  /** As `--manifests`. Without it, the config decides, and by default they come from the cluster. */
  readonly manifests?: string;
  /** As `--data-dir`. */
  readonly dataDir?: string;
  /** Default: the process's own. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  readonly logger?: Logger;
}

/** Resolves when the service is ready. It sets no signal handlers: call `stop` yourself. */
export async function startService({
  config: given,
  env = process.env,
  ...options
}: ServiceOptions = {}): Promise<Service> {
  const drivers = [...builtInDrivers, ...(options.drivers ?? [])];
  const twice = drivers.find(
    ({ kind }, index) => drivers.findIndex((driver) => driver.kind === kind) !== index,
  );
  if (twice) throw new UsageError(`there are two drivers of kind ${twice.kind}`);
  const source = typeof given === 'string' ? { file: given } : { settings: given };
  const config = await loadConfig({ ...source, env, flags: flagOverrides(options) }, drivers);
  return runService({ config, env, drivers, logger: options.logger ?? createLogger(config.log) });
}
