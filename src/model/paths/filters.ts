import { canReach, compileRegex } from './regex.js';

interface Lists {
  readonly include?: readonly string[] | undefined;
  readonly exclude?: readonly string[] | undefined;
}

export interface FilterSpec {
  readonly regex?: Lists | undefined;
  readonly path?: Lists | undefined;
  readonly paths?: Lists | undefined;
}

export interface PathFilter {
  /** Says which filter turns a path away, or undefined when it passes. */
  (path: string): string | undefined;
  /** False when no path below this folder can pass. */
  reaches?(folder: string): boolean;
}

/** Whether a regex with one of these matches can depend on what follows. */
const LOOKS_AHEAD = /\$|\\[zbB]/;

export const NO_FILTER: PathFilter = () => undefined;

export function compileFilters(spec: FilterSpec | undefined): PathFilter {
  if (!spec) return NO_FILTER;
  const { regex, path, paths } = spec;
  const regexes = (list: keyof Lists) =>
    (regex?.[list] ?? []).map((text, index) => compileRegex(text, ['regex', list, index]));
  const exactPaths = (list: keyof Lists): Set<string> =>
    new Set([...(path?.[list] ?? []), ...(paths?.[list] ?? [])].map((text) => text.replace(/^\/+/, '')));
  const [includeRegexes, excludeRegexes] = [regexes('include'), regexes('exclude')];
  const [includePaths, excludePaths] = [exactPaths('include'), exactPaths('exclude')];

  const folderExcludes = excludeRegexes.filter((pattern) => !LOOKS_AHEAD.test(pattern.pattern()));
  const includesAnywhere = includeRegexes.map((pattern) => `(?s:.*)(?:${pattern.pattern()})(?s:.*)`);
  const reaches = (folder: string): boolean =>
    !folderExcludes.some((pattern) => pattern.matcher(folder).find()) &&
    (includePaths.size === 0 || [...includePaths].some((included) => included.startsWith(folder))) &&
    (includesAnywhere.length === 0 || includesAnywhere.some((text) => canReach(text, folder)));

  const turnsAway = (candidate: string): string | undefined => {
    if (excludePaths.has(candidate)) return 'filters.path.exclude lists it';
    const excluding = excludeRegexes.find((pattern) => pattern.matcher(candidate).find());
    if (excluding) return `filters.regex.exclude has ${excluding.pattern()}`;
    if (includePaths.size > 0 && !includePaths.has(candidate)) return 'filters.path.include does not list it';
    if (includeRegexes.length > 0 && !includeRegexes.some((pattern) => pattern.matcher(candidate).find())) {
      return 'nothing in filters.regex.include matches it';
    }
    return undefined;
  };
  return Object.assign(turnsAway, { reaches });
}
