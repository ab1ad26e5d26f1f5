// What the operator means (teams), the syncs that this comes to, and their manifests.
import { secretDocument, syncManifest } from '../../support/manifests.js';
import { KINDS } from './destinations.js';
import { MOUNT, NAMES, SHARED_NAME } from './source.js';

export const HALVES = [NAMES.slice(0, 3), [...NAMES.slice(3), SHARED_NAME]];

/**
 * A team copies one folder: `{folder, policy, destinations, parts}`, and for a SecretMirror `only`, its one
 * secret. It has one part, or two when it is split. A part is `{name, excluded, removed}`.
 */
export function syncsOf(teams, mistake) {
  return teams.flatMap((team) =>
    team.parts
      .filter(({ removed }) => !removed)
      .map((part) => {
        const sync = {
          team,
          part,
          namespace: 'default',
          name: part.name,
          vault: 'main',
          mount: MOUNT,
          folder: team.folder,
          only: team.only,
          excluded: part.excluded,
          policy: team.policy,
          syncDelete: !team.only,
          destinations: structuredClone(team.destinations),
        };
        if (mistake?.part === part) mistake.make(sync);
        return Object.assign(sync, { id: `${sync.namespace}/${sync.name}` });
      }),
  );
}

export function takes(sync, path) {
  const [folder, name] = path.split('/');
  const inFolder = sync.mount === MOUNT && folder === sync.folder;
  return inFolder && (sync.only ?? name) === name && !sync.excluded.includes(name);
}

/** Whether the sync is meant to, and can, change anything at this destination. */
export const acts = (sync, destination) =>
  !(sync.suspend || sync.dryRun || sync.unreadable || destination?.denied);

export function manifestOf(sync, site) {
  const manifest = sync.only ? mirrorManifest(sync, site) : vaultSecretSync(sync, site);
  sync.spoil?.(manifest.spec);
  return manifest;
}

export const loginDocument = ({ id }) => secretDocument(`${id}-login`, { token: 'root' });

function vaultSecretSync(sync, site) {
  const { name, namespace, mount, folder, excluded, transforms, syncDelete, suspend, dryRun } = sync;
  const source = {
    address: site.vaults[sync.vault].url,
    path: `${mount}/${folder}/(.*)`,
    namespace: sync.vaultNamespace,
    token: sync.wrongToken ? '{{WRONG_TOKEN}}' : '{{ROOT_TOKEN}}',
  };
  const spec = {
    source,
    filters: { path: { exclude: excluded.map((secret) => `${mount}/${folder}/${secret}`) } },
    transforms,
    dest: sync.destinations.map((destination) => KINDS[destination.kind].spec(destination, site)),
    conflictPolicy: sync.policy,
    resyncInterval: sync.resyncInterval,
    syncDelete,
    suspend,
    dryRun,
  };
  return syncManifest(name, spec, { namespace });
}

function mirrorManifest({ name, namespace, vault, mount, folder, only, destinations }, { id, vaults }) {
  const from = {
    addr: vaults[vault].url,
    path: `${mount}/data/${folder}/${only}`,
    auth: { token: { secretRef: { namespace: 'default', name: `${id}-login` } } },
    encoding: 'none',
  };
  return {
    apiVersion: 'mirrors.kts.studio/v1alpha2',
    kind: 'SecretMirror',
    metadata: { name, namespace },
    spec: {
      source: { type: 'vault', name: 'mirrored', vault: from },
      destination: { namespaces: destinations.map(({ label }) => `^${id}-${label}$`) },
      pollPeriodSeconds: 86_400,
    },
  };
}
