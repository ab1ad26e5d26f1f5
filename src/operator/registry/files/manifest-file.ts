import { hash } from 'node:crypto';
import { setImmediate as yieldTurn } from 'node:timers/promises';
import { type FieldPath, isError, type Problem } from '../../../base/documents/problem.js';
import { isRecord, nearestName } from '../../../base/documents/schema-check.js';
import { readTextFile } from '../../../base/documents/text-file.js';
import { parseDocuments } from '../../../base/documents/yaml-documents.js';
import { UsageError } from '../../../base/errors.js';
import { trimmed } from '../../../base/trimmed.js';
import type { Compiler } from '../../../manifest/compiler.js';
import type { Resource } from '../../../manifest/resource.js';
import { type PlainObject, readPlainObject } from './plain-objects.js';

const OUR_GROUPS = /vaultsecretsync|lestak|mirrors\.kts/;

export interface FileResource {
  /** Its problems carry their file and line. */
  readonly resource: Resource;
  /** Changes when the manifest does, credentials included, so it stays in memory. */
  readonly fingerprint: string;
  /** Of the whole document. While that stays the same, `compiled` is used again. */
  readonly digest: string;
  /** Before its problems were given their places. */
  readonly compiled: Resource;
  readonly file: string;
  readonly line: number;
}

export interface ManifestFile {
  readonly resources: FileResource[];
  readonly objects: PlainObject[];
  /** Those that belong to no resource. After an error among them, the file may hold more than was read. */
  readonly problems: Problem[];
}

/** What is unchanged since `before` is not compiled again, or an edit would leave two of each sync in memory. */
export async function readManifestFile(
  file: string,
  compiler: Compiler,
  before: ManifestFile | undefined,
): Promise<ManifestFile> {
  const result: ManifestFile = { resources: [], objects: [], problems: [] };
  const known = new Map(before?.resources.map(({ digest, compiled }) => [digest, compiled]));
  let text: string;
  try {
    text = await readTextFile(file);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return { ...result, problems: [{ severity: 'error', file, field: [], message: error.message }] };
  }

  for (const document of parseDocuments(text)) {
    if ('severity' in document) result.problems.push({ ...document, file });
    else {
      for (const [place, data] of itemsOf(document.data, [])) {
        const locate = (problem: Problem): Problem => ({
          ...problem,
          file,
          line: document.lineOf([...place, ...problem.field]),
        });
        take(result, data, compiler, known, locate, { file, line: document.lineOf(place) });
        await yieldTurn();
      }
    }
  }
  return { ...result, resources: trimmed(result.resources) };
}

/** Opens JSON arrays, and the lists that `kubectl get` prints. */
function itemsOf(data: unknown, place: FieldPath): (readonly [FieldPath, unknown])[] {
  if (Array.isArray(data)) return data.flatMap((item, index) => itemsOf(item, [...place, index]));
  const isList = isRecord(data) && Array.isArray(data.items) && String(data.kind ?? 'List').endsWith('List');
  return isList ? itemsOf(data.items, [...place, 'items']) : [[place, data]];
}

function take(
  result: ManifestFile,
  data: unknown,
  compiler: Compiler,
  known: ReadonlyMap<string, Resource>,
  locate: (problem: Problem) => Problem,
  place: Pick<FileResource, 'file' | 'line'>,
): void {
  const report = (severity: Problem['severity'], field: FieldPath, message: string): void =>
    void result.problems.push(locate({ severity, field, message }));
  if (!isRecord(data))
    return report('error', [], 'this is not a manifest: it must be a map with apiVersion, kind and spec');

  if (data.kind === 'Secret' || data.kind === 'ConfigMap') {
    const object = readPlainObject(data.kind, data);
    if (object.problems) result.problems.push(...object.problems.map(locate));
    else result.objects.push(object.data);
    return;
  }
  const digest = hash('sha256', JSON.stringify(data), 'base64');
  const resource = known.get(digest) ?? compiler.compile(data);
  if (resource) {
    const annotations = isRecord(data.metadata) ? data.metadata.annotations : undefined;
    const fingerprint = hash(
      'sha256',
      JSON.stringify([data.apiVersion, data.spec, annotations, resource.shown.metadata]),
    );
    const problems = resource.problems.map(locate);
    result.resources.push({
      fingerprint,
      digest,
      compiled: resource,
      resource: problems.length > 0 ? { ...resource, problems } : resource,
      ...place,
    });
  } else if (typeof data.kind !== 'string')
    report('error', ['kind'], `is required: ${compiler.kindNames.join(' or ')}`);
  else if (OUR_GROUPS.test(String(data.apiVersion)) || data.apiVersion === undefined) {
    report(
      'error',
      ['kind'],
      `is not a known kind; the nearest is ${nearestName(data.kind, compiler.kindNames)}`,
    );
  } else
    report(
      'warning',
      ['kind'],
      `${data.kind.slice(0, 64)} is not a kind that this service reads, and is ignored`,
    );
}

export function hasErrors({ problems, resources }: ManifestFile): boolean {
  return problems.some(isError) || resources.some(({ resource }) => !resource.sync);
}
