import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { unreadable } from '../../../base/documents/text-file.js';
import { UsageError } from '../../../base/errors.js';

const MAX_FILES = 100_000;
const MANIFEST_FILE = /\.(ya?ml|json)$/i;

export interface Found {
  /** Each file, with a text that changes when the file does. */
  readonly files: Map<string, string>;
  readonly folders: string[];
}

/** The file at `root`, or the manifest files below it, in order. Throws a UsageError if it cannot be sure of them. */
export async function findFiles(root: string): Promise<Found> {
  const found: Found = { files: new Map(), folders: [] };
  const seen = new Set<string>();

  const visit = async (path: string): Promise<void> => {
    const info = await stat(path).catch((error: NodeJS.ErrnoException) => {
      // A dangling link, or an editor's file that has gone again.
      if (path !== root && error.code === 'ENOENT') return undefined;
      throw error;
    });
    if (!info) return;
    // A file that is replaced during the scan can leave its inode to another.
    const identity = `${info.dev} ${info.ino} ${info.isDirectory() ? '' : `${info.size} ${info.ctimeMs}`}`;
    if (seen.has(identity)) return;
    if (!info.isDirectory() && path !== root && !(info.isFile() && MANIFEST_FILE.test(path))) return;
    seen.add(identity);
    if (seen.size > MAX_FILES)
      throw new UsageError(`it holds more than the limit of ${MAX_FILES} files and folders`);
    if (!info.isDirectory())
      return void found.files.set(path, [info.ino, info.size, info.mtimeMs, info.ctimeMs].join(' '));
    found.folders.push(path);
    // Hidden names cover editors' copies, and the second view that a mounted ConfigMap gives of its files.
    for (const name of (await readdir(path)).sort()) {
      if (!name.startsWith('.') && name !== 'node_modules') await visit(join(path, name));
    }
  };

  try {
    await visit(root);
  } catch (error) {
    throw error instanceof UsageError ? error : unreadable(error);
  }
  return found;
}
