import { type FSWatcher, watch } from 'node:fs';
import { dirname } from 'node:path';
import { describeProblem, isError } from '../../../base/documents/problem.js';
import { toSyncError, UsageError } from '../../../base/errors.js';
import type { Logger } from '../../../base/logger.js';
import type { Compiler } from '../../../manifest/compiler.js';
import type { Operator } from '../../operator.js';
import type { Registry } from '../contract.js';
import type { FileResource } from './manifest-file.js';
import { type ManifestScan, ManifestSet } from './manifest-set.js';

/** Lets an editor finish saving. */
const SETTLE_MS = 100;
/** For file systems that send no change events. */
const POLL_MS = 3000;

/** Manifests from a file or folder, reloaded on change. After a broken edit, the last good one keeps running. */
export class FileRegistry implements Registry {
  readonly readObject: Registry['readObject'];
  readonly #root: string;
  readonly #set: ManifestSet;
  readonly #logger: Logger;
  readonly #applied = new Map<string, FileResource>();
  readonly #watchers = new Map<string, FSWatcher>();
  #lastScan: ManifestScan | undefined;
  #logged = new Set<string>();
  #fault: string | undefined;
  #reload: (() => Promise<void>) | undefined;
  #reloading: Promise<void> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #soon = false;

  constructor(root: string, logger: Logger) {
    this.#root = root;
    this.#set = new ManifestSet([root]);
    this.#logger = logger;
    this.readObject = this.#set.readObject;
  }

  /** Whoever can write the files can already act as the service. */
  policyFor(): undefined {
    return undefined;
  }

  async start(compiler: Compiler, host: Operator): Promise<void> {
    const scan = await this.#set.scan(compiler);
    this.#apply(scan, host);
    if (scan.resources.size === 0)
      this.#logger.warn({ path: this.#root }, 'found no manifests; waiting for some');
    this.#reload = async () => {
      try {
        this.#apply(await this.#set.scan(compiler), host);
        this.#fault = undefined;
      } catch (error) {
        const fault = error instanceof UsageError ? error.message : toSyncError(error).message;
        if (fault !== this.#fault)
          this.#logger.error({ cause: fault }, 'cannot read the manifests; the last good ones keep running');
        this.#fault = fault;
      }
    };
    // At once, for an edit made before the watchers were in place.
    this.#schedule(SETTLE_MS);
  }

  /** An unreadable folder is logged, not fatal: a restart would lose the manifests that still run. */
  fault(): undefined {
    return undefined;
  }

  unread(): string | undefined {
    const error = this.#lastScan?.problems.find(isError);
    return this.#fault ?? (error && describeProblem(error));
  }

  async stop(): Promise<void> {
    this.#reload = undefined;
    clearTimeout(this.#timer);
    await this.#reloading;
    this.#watch([]);
  }

  #schedule(delayMs: number): void {
    if (this.#soon || !this.#reload) return;
    this.#soon = delayMs === SETTLE_MS;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      this.#reloading = this.#reloading.then(async () => {
        this.#soon = false;
        await this.#reload?.();
        this.#schedule(POLL_MS);
      });
    }, delayMs);
  }

  #apply(scan: ManifestScan, host: Operator): void {
    if (scan === this.#lastScan) return;
    for (const [key, data] of scan.objects) {
      if (this.#lastScan && this.#lastScan.objects.get(key) !== data) host.referenceChanged(key);
    }
    this.#lastScan = scan;
    this.#watch(scan.folders.length > 0 ? scan.folders : [dirname(this.#root)]);
    this.#logNew(scan);

    for (const [id, { file }] of this.#applied) {
      if (scan.resources.has(id)) continue;
      const broken =
        scan.brokenFiles.has(file) &&
        scan.problems.find((problem) => problem.file === file && isError(problem));
      if (broken && this.#applied.get(id)?.resource.sync) host.flagBrokenEdit(id, describeProblem(broken));
      else {
        this.#applied.delete(id);
        host.remove(id);
      }
    }
    for (const [id, entry] of scan.resources) {
      const running = this.#applied.get(id);
      const error = entry.resource.problems.find(isError);
      if (error && running?.resource.sync) host.flagBrokenEdit(id, describeProblem(error));
      else if (running?.resource.sync && running.fingerprint === entry.fingerprint) {
        this.#applied.set(id, { ...entry, resource: running.resource });
        host.flagBrokenEdit(id, undefined);
      } else {
        const generation = (running?.resource.generation ?? 0) + 1;
        const applied =
          generation === entry.resource.generation
            ? entry
            : { ...entry, resource: { ...entry.resource, generation } };
        this.#applied.set(id, applied);
        host.put(applied.resource);
      }
    }
  }

  #logNew({ problems }: ManifestScan): void {
    const texts = new Map(problems.map((problem) => [describeProblem(problem), problem]));
    for (const [text, problem] of texts) {
      if (!this.#logged.has(text))
        this.#logger[isError(problem) ? 'error' : 'warn']({ file: problem.file, line: problem.line }, text);
    }
    this.#logged = new Set(texts.keys());
  }

  #watch(folders: readonly string[]): void {
    const wanted = new Set(folders);
    for (const [folder, watcher] of this.#watchers) {
      if (wanted.has(folder)) continue;
      watcher.close();
      this.#watchers.delete(folder);
    }
    for (const folder of wanted) {
      if (this.#watchers.has(folder)) continue;
      try {
        // The data folder may be in here, and changes with every write.
        const watcher = watch(
          folder,
          (_event, name) => /\.(mdb|log)(-lock)?$/.test(name ?? '') || this.#schedule(SETTLE_MS),
        );
        this.#watchers.set(
          folder,
          watcher.on('error', () => watcher.close()),
        );
      } catch {
        // Out of watches, or not supported here. Polling finds the change.
      }
    }
  }
}
