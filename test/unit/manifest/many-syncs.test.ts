import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, it, onTestFinished } from 'vitest';
import { ManifestSet } from '../../../src/operator/registry/files/manifest-set.js';
import { liveCompiler } from '../../support/compile.js';
import { syncManifest, tempFolder, writeDocuments } from '../../support/manifests.js';

const at = (path) => ({ address: 'https://vault.example.com', path });
const manifest = (n, to = `copies/${n}/$1`) =>
  syncManifest(`sync-${n}`, { source: at(`kv/team-${n}/app-([0-9]+)`), dest: [{ vault: at(to) }] });

async function compiler() {
  const made = await liveCompiler();
  onTestFinished(made.stop);
  return made;
}

it('keeps under 5 KB of a compiled sync', async () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  const liveBytes = () => {
    collect();
    return process.memoryUsage().heapUsed;
  };
  const { compile } = await compiler();
  const thousand = (first) => Array.from({ length: 1000 }, (_, n) => compile(manifest(first + n)));
  const warmUp = thousand(0);
  const before = liveBytes();
  const kept = thousand(1000);
  expect((liveBytes() - before) / kept.length).toBeLessThan(5000);
  expect([...warmUp, ...kept].filter(({ sync }) => !sync)).toEqual([]);
});

it('compiles again only the manifests of a file that changed, and moves the lines of the others', async () => {
  const folder = tempFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [set, compiling] = [new ManifestSet([folder]), await compiler()];
  const scan = async (documents) => {
    writeDocuments(join(folder, 'all.yaml'), documents);
    const { resources, problems } = await set.scan(compiling);
    const syncOf = (n) => resources.get(`VaultSecretSync/default/sync-${n}`).resource.sync;
    return { syncOf, lines: problems.map(({ line }) => line) };
  };
  const warned = manifest(1, 'copies/data/$1');

  const first = await scan([warned, manifest(2), manifest(3)]);
  const second = await scan([manifest(2, 'elsewhere/$1'), warned, { ...manifest(3), spek: {} }]);
  expect(second.syncOf(1)).toBe(first.syncOf(1));
  expect(second.syncOf(2).routes[0].names('kv/team-2/app-7')).toEqual(['elsewhere/7']);
  expect(second.syncOf(3)).toBeUndefined();
  expect([first.lines, second.lines]).toEqual([[12], [25, 39]]);
});
