// Rewrites the generated files. Tests fail while one is stale.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { rigBinary } from '../test/rig/binaries.js';
import { filesFromSchemas, inProject, PLAIN_MANIFESTS, plainManifests } from './generators/all.js';

function write(path: string, text: string): void {
  mkdirSync(dirname(inProject(path)), { recursive: true });
  writeFileSync(inProject(path), text);
  console.log(path);
}

for (const [path, text] of await filesFromSchemas()) {
  write(path, text);
  if (path.startsWith('crds/')) write(`deploy/chart/${path}`, text);
}
write(PLAIN_MANIFESTS, plainManifests(rigBinary('helm')));
