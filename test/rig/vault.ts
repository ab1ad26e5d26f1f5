import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../support/manifests.js';
import { freePort } from '../support/servers.js';
import { rigBinary, startProcess } from './binaries.js';

/** A dev server of Vault or OpenBao. `config` is extra HCL, and `args` extra flags. */
export async function startRealVault({ binary = rigBinary('vault'), config = '', args = [] } = {}) {
  const address = `127.0.0.1:${await freePort()}`;
  const folder = tempFolder();
  // OpenBao needs this before it lets a device be enabled through the API.
  writeFileSync(
    join(folder, 'extra.hcl'),
    `${binary.endsWith('bao') ? 'unsafe_allow_api_audit_creation = true' : ''}\n${config}\n`,
  );
  const flags = [
    '-dev',
    '-dev-root-token-id=root',
    '-dev-no-store-token',
    `-dev-listen-address=${address}`,
    '-log-level=error',
  ];
  let unsealKey;
  const ready = (output) => {
    unsealKey = /Unseal Key: ([\w+/=]+)/.exec(output)?.[1];
    return output.includes('Root Token');
  };
  const server = await startProcess(
    binary,
    ['server', ...flags, `-config=${folder}/extra.hcl`, ...args],
    ready,
    { env: { HOME: folder } },
  );
  return {
    url: `http://${address}`,
    rootToken: 'root',
    unsealKey,
    async stop() {
      await server.stop(args.length > 0 ? 'SIGTERM' : 'SIGKILL');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
