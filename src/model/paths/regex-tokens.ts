// Just enough of a regex's structure to see its literal start and to make up a path that it matches.

export interface Token {
  readonly kind: 'literal' | 'class' | 'open' | 'close' | 'or' | 'repeat' | 'assertion';
  /** For a literal, the character meant. */
  readonly text: string;
}

const TOKEN =
  /(?<klass>\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]])*\]|\\[pPx]\{[^}]*\}|\\[pP].|\\x..|\\[0-7]{1,3}|\\[C-Yac-y]|\.)|(?<assertion>[$^]|\\[AzbB]|\(\?[a-zA-Z-]*\))|(?<open>\((?:\?P?<\w+>|\?[a-zA-Z-]*:)?)|(?<repeat>(?:[*+?]|\{\d+(?:,\d*)?\})\??)|\\?(?<literal>.)/gsu;

export function tokenize(regex: string): Token[] {
  const unquoted = regex.replace(
    /\\Q(.*?)(?:\\E|$)|\\./gs,
    (escaped, quoted?: string) => quoted?.replace(/[^\w\P{ASCII}]/gu, '\\$&') ?? escaped,
  );
  return [...unquoted.matchAll(TOKEN)].map(({ 0: text, groups = {} }): Token => {
    if (groups.klass) return { kind: 'class', text };
    if (groups.assertion) return { kind: 'assertion', text };
    if (groups.open) return { kind: 'open', text };
    if (groups.repeat) return { kind: 'repeat', text };
    if (text === ')') return { kind: 'close', text };
    if (text === '|') return { kind: 'or', text };
    return { kind: 'literal', text: groups.literal ?? text };
  });
}

/** Splits at each `|` that is outside all groups. */
export function branches(tokens: readonly Token[]): Token[][] {
  const found: Token[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    if (token.kind === 'open') depth++;
    if (token.kind === 'close') depth--;
    if (token.kind === 'or' && depth === 0) found.push([]);
    else found.at(-1)?.push(token);
  }
  return found;
}

/** The text that every match of a branch starts with. */
export function literalPrefix(branch: readonly Token[]): string {
  const tokens = branch[0]?.text === '^' && branch[0].kind === 'assertion' ? branch.slice(1) : branch;
  const characters: string[] = [];
  for (const [index, { kind, text }] of tokens.entries()) {
    // A flag such as (?i) does not come between a character and its repeat.
    const next = tokens.slice(index + 1).find((token) => token.kind !== 'assertion');
    if (kind !== 'literal' || next?.kind === 'repeat') break;
    characters.push(text);
  }
  return characters.join('');
}

/** Whether a match can depend on the text before the place where these tokens begin. */
export function looksBehind(tokens: readonly Token[]): boolean {
  return tokens.some(({ kind, text }) => kind === 'assertion' && /^(\^|\\[AbB])$/.test(text));
}

/** Whether everything outside the capturing groups is fixed text. */
export function variesOnlyInGroups(tokens: readonly Token[]): boolean {
  let depth = 0;
  for (const { kind, text } of tokens) {
    if (kind === 'open' && depth === 0 && text.endsWith(':')) return false;
    if (kind === 'open') depth++;
    else if (kind === 'close') depth--;
    else if (depth === 0 && kind !== 'literal' && kind !== 'assertion') return false;
  }
  return true;
}

/** A regex that matches every beginning of every text that `regex` matches, and maybe more. */
export function beginningsOf(regex: string): string {
  const pieces = tokenize(regex).map(({ kind, text }) => {
    if (kind === 'literal') return `(?:\\x{${text.codePointAt(0)?.toString(16)}}|\\z)`;
    if (kind === 'class') return `(?:${text}|\\z)`;
    // Of the assertions, only flags and the start can be judged on a beginning.
    return kind === 'assertion' && !/^(\(\?|\^|\\A)/.test(text) ? '(?:)' : text;
  });
  return pieces.join('');
}

/** A likely match: the first choice of each alternation, and `pick` for each class. The caller checks it. */
export function sampleText(tokens: readonly Token[], pick: (characterClass: string) => string): string {
  let text = '';
  let last = '';
  let depth = 0;
  let skippingAt: number | undefined;
  for (const token of tokens) {
    if (token.kind === 'open') depth++;
    if (token.kind === 'close' && skippingAt === depth--) skippingAt = undefined;
    if (token.kind === 'or') skippingAt ??= depth;
    if (skippingAt !== undefined) continue;
    if (token.kind === 'repeat') {
      text += last.repeat(Math.max(0, Number(/\d+/.exec(token.text)?.[0] ?? 1) - 1));
    } else {
      last = token.kind === 'literal' ? token.text : token.kind === 'class' ? pick(token.text) : '';
      text += last;
    }
  }
  return text;
}
