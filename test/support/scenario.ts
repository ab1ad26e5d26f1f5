import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { startVaultStandIn } from '../stand-ins/vault/index.js';
import { syncManifest } from './manifests.js';
import { startReceiver } from './servers.js';
import { startTestService } from './service.js';
import { vaultAdmin } from './vault-admin.js';

/** Stops `thing` when the test ends. */
export function untilTestEnds(thing) {
  onTestFinished(() => thing.stop());
  return thing;
}

/** Long enough for something that must not happen to have happened. */
export const aMoment = () => sleep(400);

/**
 * A Vault with the v2 mounts `kv` and `copies` and the v1 mounts `old` and `old-copies`, and an HTTP receiver.
 * `sync` makes a manifest from `kv/app/(.*)`, and `serve` starts the service and waits for each first sweep.
 */
export async function scenario({ startVault = startVaultStandIn, startService = startTestService } = {}) {
  const vault = untilTestEnds(await startVault());
  const receiver = untilTestEnds(await startReceiver());
  const admin = vaultAdmin(vault);
  await Promise.all([
    admin.mount('kv'),
    admin.mount('copies'),
    admin.mount('old', 1),
    admin.mount('old-copies', 1),
  ]);
  const at = (path, more) => ({ address: vault.url, path, ...more });

  const world = {
    vault,
    admin,
    receiver,
    at,
    toVault: (path = 'copies/$1', more = {}) => ({ vault: at(path, more) }),
    toHttp: (path = '/$1', more = {}) => ({ http: { url: receiver.url + path, ...more } }),
    sync: (dest, { name = 'app', from = 'kv/app/(.*)', metadata, ...spec } = {}) =>
      syncManifest(name, { source: at(from), dest: [dest].flat(), ...spec }, metadata),
    /** What the receiver was sent at a path, as `METHOD body`. */
    sent: (path) => receiver.at(path).map(({ method, body }) => `${method} ${body}`.trim()),

    async serve(manifests, { env, ...options } = {}) {
      const documents = [manifests].flat();
      world.service = untilTestEnds(
        await startService({
          manifests: documents,
          env: { VAULT_TOKEN: vault.rootToken, ...env },
          ...options,
        }),
      );
      await world.swept();
      return world.service;
    },
    async swept() {
      const sweeping = async () =>
        (await world.service.api('/configs')).body.items.some(({ status }) =>
          status.conditions[0].message.includes('first sweep'),
        );
      while (await sweeping()) await sleep(15);
    },
    async restart(whileDown) {
      await world.service.restart(whileDown);
      await world.swept();
    },
    /** Writes, and tells the service as the audit log would. */
    async change(path, value) {
      const version = await admin.write(path, value);
      await world.service.hint(path, { version, kv: version ? 2 : 1 });
    },
    async remove(path) {
      await admin.remove(path);
      await world.service.hint(path, { operation: 'delete', kv: path.startsWith('old') ? 1 : 2 });
    },
  };
  return world;
}

/** A promise to hold a server's answer with, and the way to let it go. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = () => resolve(undefined);
  });
  return { opened, open };
}

export const range = (count) => Array.from({ length: count }, (_, index) => index);
