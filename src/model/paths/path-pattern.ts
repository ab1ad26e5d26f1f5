import { RE2JS } from 're2js';
import { FieldError } from '../../base/errors.js';
import { canReach, compileRegex } from './regex.js';
import {
  branches,
  literalPrefix,
  looksBehind,
  sampleText,
  type Token,
  tokenize,
  variesOnlyInGroups,
} from './regex-tokens.js';

/** A source path, exact or a regex. */
export interface PathPattern {
  readonly text: string;
  readonly exact: boolean;
  /** Every match starts with one of these, and none starts with another. */
  readonly prefixes: readonly string[];
  readonly groupCount: number;
  readonly groupNumbers: ReadonlyMap<string, number>;
  /** Two matches always differ in some capture. */
  readonly capturesIdentify: boolean;
  /** The whole path and then each capture, or undefined when it does not match. */
  match(path: string): readonly string[] | undefined;
  /** False when no path below this folder can match. */
  reaches(folder: string): boolean;
  /** A path that matches, where one can be made up. */
  sample(): string | undefined;
}

const REGEX_CHARACTERS = /[[\](){}+*?|]/;
/** The folders before the first regex character, where a dot is surely meant as a dot. */
const LEADING_FOLDERS = /^\^?(?:(?!\.+\/)[^[\](){}+*?|\\/]+\/)+/;
const SAMPLE_CHARACTERS = ['a', '0', 'A', '-', '_', 'x', '1', '/'];
const NO_NAMES: PathPattern['groupNumbers'] = new Map();

export function compilePathPattern(given: string, field: FieldError['field']): PathPattern {
  const text = given.replace(/^\/+/, '');
  if (REGEX_CHARACTERS.test(text)) return new RegexPattern(text, field);
  const path = text.replace(/\/+$/, '');
  if (!path.includes('/')) {
    throw new FieldError(
      field,
      `must be mount/key, such as kv/app/db, or a regex such as ${path || 'kv'}/(.*)`,
    );
  }
  return exactPattern(path);
}

export function exactPattern(path: string): PathPattern {
  return {
    text: path,
    exact: true,
    prefixes: [path],
    groupCount: 0,
    groupNumbers: NO_NAMES,
    capturesIdentify: true,
    match: (candidate) => (candidate === path ? [path] : undefined),
    reaches: (folder) => path.startsWith(folder),
    sample: () => path,
  };
}

/**
 * A regex, held as its literal start and a regex for the rest. Many syncs differ only in the start, as
 * `kv/team-a/(\w+)` and `kv/team-b/(\w+)` do, and so share what is compiled.
 */
class RegexPattern implements PathPattern {
  readonly text: string;
  readonly exact = false;
  readonly prefixes: readonly string[];
  readonly capturesIdentify: boolean;
  readonly #start: string;
  /** Undefined for `(.*)`, which is most patterns, and needs no regex engine. */
  readonly #rest: RE2JS | undefined;

  constructor(text: string, field: FieldError['field']) {
    const source = text.replace(LEADING_FOLDERS, (folders) => folders.replaceAll('.', '\\.'));
    const tokens = tokenize(source);
    const alternatives = branches(tokens);
    this.text = text;
    this.prefixes = prefixesOf(alternatives);
    this.capturesIdentify = variesOnlyInGroups(tokens);
    const [start, rest] = splitStart(source, alternatives.length === 1 ? this.prefixes[0] : undefined);
    this.#start = start;
    try {
      this.#rest = rest === '(.*)' ? undefined : compileRegex(rest, field);
    } catch (error) {
      // The message quotes the regex, and should quote all of it.
      compileRegex(source, field);
      throw error;
    }
  }

  get groupCount(): number {
    return this.#rest?.groupCount() ?? 1;
  }

  get groupNumbers(): ReadonlyMap<string, number> {
    return this.#rest ? new Map(Object.entries(this.#rest.namedGroups())) : NO_NAMES;
  }

  match(path: string): readonly string[] | undefined {
    if (!path.startsWith(this.#start)) return undefined;
    const rest = path.slice(this.#start.length);
    if (!this.#rest) return rest.includes('\n') ? undefined : [path, rest];
    const matcher = this.#rest.matcher(rest);
    if (!matcher.matches()) return undefined;
    return [path, ...Array.from({ length: this.groupCount }, (_, index) => matcher.group(index + 1) ?? '')];
  }

  reaches(folder: string): boolean {
    if (this.prefixes.some((prefix) => prefix.startsWith(folder))) return true;
    if (!folder.startsWith(this.#start)) return false;
    return !this.#rest || canReach(this.#rest.pattern(), folder.slice(this.#start.length));
  }

  sample(): string | undefined {
    const path = this.#start + sampleText(tokenize(this.#rest?.pattern() ?? '.'), sampleCharacter);
    return this.match(path) ? path : undefined;
  }
}

function prefixesOf(alternatives: readonly Token[][]): string[] {
  const starts = [...new Set(alternatives.map(literalPrefix))];
  if (alternatives.length === 1) return starts;
  // A flag such as (?i) reaches into later branches, whose literals then say nothing.
  if (alternatives.flat().some(({ kind, text }) => kind === 'assertion' && text.startsWith('(?')))
    return [''];
  return starts.filter((prefix) => !starts.some((other) => other !== prefix && prefix.startsWith(other)));
}

/** Takes `prefix` off the front of a regex, where it is plainly spelled and the rest means the same without it. */
function splitStart(regex: string, prefix: string | undefined): [start: string, rest: string] {
  if (!prefix) return ['', regex];
  const spelled = (regex.startsWith('^') ? '^' : '') + RE2JS.quote(prefix);
  const rest = regex.slice(spelled.length);
  return regex.startsWith(spelled) && !looksBehind(tokenize(rest)) ? [prefix, rest] : ['', regex];
}

function sampleCharacter(characterClass: string): string {
  if (characterClass === '.') return 'a';
  const regex = compileRegex(characterClass, []);
  return SAMPLE_CHARACTERS.find((character) => regex.matches(character)) ?? '';
}
