import { mkdtempSync, renameSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stringify } from 'yaml';

export const tempFolder = () => mkdtempSync(join(tmpdir(), 'vss-'));

export const syncManifest = (name, spec, metadata = {}) => ({
  apiVersion: 'vaultsecretsync.lestak.sh/v1alpha1',
  kind: 'VaultSecretSync',
  metadata: { name, ...metadata },
  spec,
});

export const secretDocument = (name, stringData, metadata = {}) => ({
  apiVersion: 'v1',
  kind: 'Secret',
  metadata: { name, ...metadata },
  stringData,
});

/** Writes YAML text, or a list of documents, in one step so that no reader sees half of it. */
export function writeDocuments(path, documents) {
  const text =
    typeof documents === 'string'
      ? documents
      : documents.map((document) => stringify(document)).join('---\n');
  writeFileSync(`${path}.tmp`, text);
  renameSync(`${path}.tmp`, path);
  return path;
}
