import type { Problem } from '../../../base/documents/problem.js';
import { SyncError, UsageError } from '../../../base/errors.js';
import type { Compiler } from '../../../manifest/compiler.js';
import { Cycles } from '../../../manifest/cycles.js';
import { ownerName } from '../../../manifest/resource.js';
import { type Access, objectKey } from '../../../model/access.js';
import { findFiles } from './find-files.js';
import { type FileResource, hasErrors, type ManifestFile, readManifestFile } from './manifest-file.js';
import type { PlainObject } from './plain-objects.js';

export interface ManifestScan {
  /** By id. A second manifest of the same name is a problem, and is left out. */
  readonly resources: ReadonlyMap<string, FileResource>;
  readonly problems: readonly Problem[];
  /** For each file that has an error, and so may hold more than was read. */
  readonly brokenFiles: ReadonlySet<string>;
  readonly folders: readonly string[];
  /** Secrets and ConfigMaps, by `objectKey`. One whose file is unchanged stays the same object. */
  readonly objects: ReadonlyMap<string, PlainObject['data']>;
}

/** The manifests, Secrets and ConfigMaps under some paths. Scanning again reads only the files that changed. */
export class ManifestSet {
  readonly #roots: readonly string[];
  #files = new Map<string, { stamp: string; content: ManifestFile; objects: PlainObject[] }>();
  #objects = new Map<string, PlainObject['data']>();
  #last: ManifestScan | undefined;

  constructor(roots: readonly string[]) {
    this.#roots = roots;
  }

  readonly readObject: Access['readObject'] = async (ref) => {
    const data = this.#objects.get(objectKey(ref));
    if (data) return data;
    throw new SyncError(
      'ReferenceNotFound',
      `there is no ${ref.kind} ${ref.namespace}/${ref.name} among the manifest files`,
    );
  };

  /** Returns the same object while nothing has changed. Throws a UsageError when a root cannot be listed. */
  async scan(compiler: Compiler): Promise<ManifestScan> {
    const before = this.#files;
    const files: typeof before = new Map();
    const folders: string[] = [];
    for (const root of this.#roots) {
      const found = await findFiles(root).catch((error: Error) => {
        throw new UsageError(`${root}: ${error.message}`);
      });
      folders.push(...found.folders);
      for (const [file, stamp] of found.files) {
        const known = before.get(file);
        if (known?.stamp === stamp) files.set(file, known);
        else {
          const content = await readManifestFile(file, compiler, known?.content);
          // A broken edit takes no Secret away.
          const kept = hasErrors(content) ? (known?.objects ?? []) : [];
          const objects = new Map([...kept, ...content.objects].map((object) => [object.key, object]));
          files.set(file, { stamp, content, objects: [...objects.values()] });
        }
      }
    }
    const same =
      files.size === before.size && [...files].every(([file, entry]) => before.get(file) === entry);
    if (this.#last && same && folders.length === this.#last.folders.length) return this.#last;
    this.#files = files;
    this.#objects = new Map(
      [...files.values()].flatMap(({ objects }) => objects.map(({ key, data }) => [key, data] as const)),
    );
    this.#last = { ...this.#gather(), folders, objects: this.#objects };
    return this.#last;
  }

  #gather(): Omit<ManifestScan, 'folders' | 'objects'> {
    const contents = [...this.#files].map(([file, { content }]) => ({ file, content }));
    const all = contents.flatMap(({ content }) => content.resources);
    // Of two manifests with one name, the one that was there first stays.
    const established = ({ resource, file }: FileResource): boolean =>
      this.#last?.resources.get(resource.id)?.file === file;
    const resources = new Map<string, FileResource>();
    const duplicates: Problem[] = [];
    for (const entry of [...all.filter(established), ...all.filter((entry) => !established(entry))]) {
      const first = resources.get(entry.resource.id);
      if (!first) resources.set(entry.resource.id, entry);
      else {
        const message = `${ownerName(entry.resource)} is already defined at ${first.file}:${first.line}`;
        duplicates.push({
          severity: 'error',
          file: entry.file,
          line: entry.line,
          field: ['metadata', 'name'],
          message,
        });
      }
    }
    const judged = this.#judgeCycles([...resources.values()]);
    for (const entry of judged.values()) resources.set(entry.resource.id, entry);
    const problems = contents.flatMap(({ content }) =>
      [
        ...content.problems,
        ...content.resources.flatMap((entry) => (judged.get(entry) ?? entry).resource.problems),
      ].sort((a, b) => (a.line ?? 0) - (b.line ?? 0)),
    );
    const brokenFiles = new Set(contents.filter(({ content }) => hasErrors(content)).map(({ file }) => file));
    return { resources, problems: [...problems, ...duplicates], brokenFiles };
  }

  /** What is running goes first, so that the manifest to be refused is the one that closes a cycle. */
  #judgeCycles(entries: readonly FileResource[]): Map<FileResource, FileResource> {
    const running = ({ resource, fingerprint }: FileResource): boolean => {
      const last = this.#last?.resources.get(resource.id);
      return last?.fingerprint === fingerprint && last.resource.sync !== undefined;
    };
    const cycles = new Cycles();
    const inOrder = [...entries.filter(running), ...entries.filter((entry) => !running(entry))];
    return new Map(
      inOrder.map((entry) => {
        const { file, line } = entry;
        const resource = cycles.admit(entry.resource, (problem) => ({ ...problem, file, line }));
        return [entry, resource === entry.resource ? entry : { ...entry, resource }];
      }),
    );
  }
}
