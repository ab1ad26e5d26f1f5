import { builtInDrivers } from '../../drivers/index.js';
import { flagOverrides } from '../config/flag-overrides.js';
import { loadConfig } from '../config/load.js';
import type { Config } from '../config/schema.js';
import type { Flags } from './flags.js';

export function configFromFlags(flags: Flags): Promise<Config> {
  return loadConfig({ file: flags.config, env: process.env, flags: flagOverrides(flags) }, builtInDrivers);
}
