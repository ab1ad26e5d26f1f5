// The usual ways to write a source path that takes nothing, and what was meant by each.
import { NO_FILTER } from '../model/paths/filters.js';
import { compilePathPattern, type PathPattern } from '../model/paths/path-pattern.js';
import { pathsOf, type Sync } from '../model/sync.js';

const V2_SEGMENT = /\/(?:data|metadata)(?=\/)/;
/** A shell's way to say "all below". In a regex it repeats the slash. */
const GLOB = /\/\*+$/;
const MAX_READS = 20;

type Reader = Pick<Sync, 'source' | 'pattern' | 'filter'>;

/** What the text alone suggests. It may be right as it stands: KV v1 can have a folder named data. */
export function slipIn(given: string, { text, exact }: PathPattern): string | undefined {
  const inV2Form = text.search(V2_SEGMENT) === text.indexOf('/') && text.includes('/');
  const plain = inV2Form ? text.replace(V2_SEGMENT, '') : text;
  if (exact && given.endsWith('/')) return `names one secret. For all in that folder, write ${plain}/(.*)`;
  if (GLOB.test(text))
    return `is a regex, in which * repeats the slash. Write ${plain.replace(GLOB, '/(.*)')}`;
  return inV2Form ? `has a segment that KV v2 adds by itself. Write ${plain}` : undefined;
}

interface Given {
  readonly path: string;
  readonly filtered: boolean;
  /** A confined manifest was granted its own path, and not those that it may have meant. */
  readonly confined: boolean;
}

export function emptyExplainer(reader: Reader, given: Given): NonNullable<Sync['explainEmpty']> {
  return async (signal) =>
    given.confined ? explainByText(given.path, reader.pattern) : explainBySource(reader, given, signal);
}

function explainByText(given: string, pattern: PathPattern): string | undefined {
  const slip = slipIn(given, pattern);
  return slip && `the path ${slip}`;
}

/** Asks the source whether a path like the given one would take anything. */
async function explainBySource(
  { source, pattern, filter }: Reader,
  { path: given, filtered }: Given,
  signal: AbortSignal,
): Promise<string | undefined> {
  const unfiltered = (tried: PathPattern): Promise<string | undefined> =>
    firstSecret({ source, pattern: tried, filter: NO_FILTER }, signal).catch(() => undefined);
  const matching = filtered && (await unfiltered(pattern));
  if (matching)
    return (
      filter(matching) && `the filters leave out what it matches, such as ${matching}: ${filter(matching)}`
    );
  for (const meant of likelyMeant(pattern)) {
    if (await unfiltered(meant)) return `the path that would work is ${meant.text}`;
  }
  return explainByText(given, pattern);
}

function likelyMeant({ text, exact }: PathPattern): PathPattern[] {
  const starts = new Set([text, text.replace(V2_SEGMENT, '')]);
  const texts = [...starts].flatMap((start) =>
    exact ? [start, `${start}/(.*)`] : [start.replace(GLOB, '/(.*)')],
  );
  return texts
    .filter((meant) => meant !== text)
    .flatMap((meant) => {
      try {
        return [compilePathPattern(meant, [])];
      } catch {
        return [];
      }
    });
}

async function firstSecret(reader: Reader, signal: AbortSignal): Promise<string | undefined> {
  let reads = 0;
  for await (const path of pathsOf(reader, signal)) {
    if ((await reader.source.read(path, signal)).exists) return path;
    if (++reads === MAX_READS) break;
  }
  return undefined;
}
