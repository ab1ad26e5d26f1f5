import { readFile, stat } from 'node:fs/promises';
import { LRUCache } from 'lru-cache';
import type { Environment } from '../base/environment.js';
import { errorCode, SyncError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { HttpClient } from '../base/net/http-client.js';
import { SharedInstances } from '../base/shared-instances.js';
import type { Config } from '../config/schema.js';
import { Cluster } from '../kubernetes/cluster.js';
import { requestToken } from '../kubernetes/token-request.js';
import type { Access } from '../model/access.js';
import type { Driver } from '../model/driver.js';
import { CallLimits } from '../vault/call-limits.js';
import type { CompileEnvironment } from './compilation.js';

const FILE_FRESH_MS = 1000;
const MAX_CREDENTIAL_FILE_BYTES = 1024 * 1024;

/** What depends on where the manifests come from. */
export interface Surroundings extends Pick<CompileEnvironment, 'policyFor'> {
  readObject: Access['readObject'];
}

export interface EnvironmentInputs {
  readonly config: Config;
  readonly drivers: readonly Driver[];
  readonly env: Environment;
  readonly logger: Logger;
}

/** The clients that compiled manifests share. Nothing is connected until a sync runs. */
export function createCompileEnvironment<S extends Surroundings>(
  { config, drivers, env, logger }: EnvironmentInputs,
  surround: (cluster: Cluster) => S,
): CompileEnvironment & { readonly surroundings: S; close(): Promise<void> } {
  const instances = new SharedInstances();
  CallLimits.shared({ shared: instances.get }).perSecond = config.operator.vaultCallsPerSecond;
  const variable = (name: string): string | undefined => env[name];
  const cluster = new Cluster({
    shared: instances.get,
    env: variable,
    namespaces: config.operator.namespaces,
    logger,
  });
  const surroundings = surround(cluster);
  const [open, guarded] = [
    new HttpClient({ env: variable }),
    new HttpClient({ env: variable, guarded: true }),
  ];
  const files = new LRUCache<string, Buffer>({
    max: 256,
    ttl: FILE_FRESH_MS,
    fetchMethod: readCredentialFile,
    ignoreFetchAbort: true,
  });
  return {
    config,
    drivers,
    cluster,
    surroundings,
    shared: instances.get,
    policyFor: (namespace) => surroundings.policyFor(namespace),
    accessFor: (namespace) => ({
      namespace,
      confined: surroundings.policyFor(namespace) !== undefined,
      http: surroundings.policyFor(namespace) ? guarded : open,
      env: variable,
      readFile: (path) => files.forceFetch(path),
      readObject: (ref) => surroundings.readObject(ref),
      serviceAccountToken: (name, audiences) => requestToken(cluster.client, { namespace, name, audiences }),
    }),
    async close() {
      await cluster.stop();
      await instances.close();
      await Promise.all([open.close(), guarded.close()]);
    },
  };
}

async function readCredentialFile(path: string): Promise<Buffer> {
  // Someone may have pasted a key where its path belongs.
  const shown = /^[^\n]{1,300}$/.test(path) ? path : 'named in the manifest';
  let cause = 'it is over the limit of 1 MiB';
  try {
    if ((await stat(path)).size <= MAX_CREDENTIAL_FILE_BYTES) return await readFile(path);
  } catch (error) {
    cause = errorCode(error);
  }
  throw new SyncError('ReferenceNotFound', `cannot read the file ${shown}: ${cause}`);
}
