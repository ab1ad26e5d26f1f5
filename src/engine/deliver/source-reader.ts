import type { Job } from '../../model/job.js';
import type { Snapshot } from '../../model/source.js';
import { feedsTarget, type Route, type Sync } from '../../model/sync.js';
import type { Peers } from '../peers.js';
import type { SharedReads, Sharing } from './shared-reads.js';
import type { SurveyInput } from './survey.js';

export interface ReaderContext {
  readonly sync: Sync;
  readonly route: Route;
  readonly peers: Peers;
  readonly reads: SharedReads;
  /** Other processes write to the same targets. */
  readonly sharedLedger: boolean;
}

/** Call with the lock held. The read that the job is sure to need begins at once. */
export function sourceReader(context: ReaderContext, job: Job, signal: AbortSignal): SurveyInput['read'] {
  const { sync, route, peers, reads, sharedLedger } = context;
  // Another process may have written from a later read than any of ours, up to the moment we took the lock.
  const notBefore = sharedLedger ? performance.now() : job.notBefore;
  const sharingOf = (path: string): Sharing => {
    const { verify } = job.terms;
    const othersWillAsk =
      sync.routes.length > 1 || route.fansOut || (verify && peers.flows.fellowReaders(sync, path).length > 0);
    if (!othersWillAsk) return undefined;
    if (!sharedLedger) return 'keep';
    return verify ? 'gather' : undefined;
  };
  const read = (path: string): Promise<Snapshot> =>
    reads.read(sync.source, path, notBefore, sharingOf(path), signal);
  const [first] = job.paths.keys();
  if (
    first === undefined ||
    job.terms.verify ||
    job.paths.get(first)?.onlyOnV1 ||
    !feedsTarget(sync, route, first, job.name)
  )
    return read;
  let begun: Promise<Snapshot> | undefined = read(first);
  begun.catch(() => {});
  return (path) => {
    const result = (path === first && begun) || read(path);
    if (path === first) begun = undefined;
    return result;
  };
}
