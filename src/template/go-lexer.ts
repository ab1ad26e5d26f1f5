import { syntaxError } from './tree.js';

const PATTERNS = [
  ['string', /"(?:[^"\\\n]|\\[^\n])*"|`[^`]*`/y],
  ['character', /'(?:[^'\\\n]|\\[^\n])*'/y],
  ['number', /(?:[+-]\.?|\.)?\d(?:[eEpP][+-]|[\w.])*(?:[+-][\d.](?:[eE][+-]|[\d._eE])*i)?/y],
  ['field', /\.[\p{L}_][\p{L}\p{Nd}_]*/uy],
  ['variable', /\$[\p{L}\p{Nd}_]*/uy],
  ['word', /[\p{L}_][\p{L}\p{Nd}_]*/uy],
  ['mark', /:=|[=|(),.]/y],
] as const;

export interface Token {
  readonly kind: (typeof PATTERNS)[number][0] | 'text' | 'open' | 'close' | 'eof';
  readonly text: string;
  readonly at: number;
  /** White space comes before it. */
  readonly spaced: boolean;
}

function isSpace(character: string | undefined): boolean {
  return character === ' ' || character === '\n' || character === '\t' || character === '\r';
}

/** Comments are dropped, and trim marks are applied to the text around them. */
export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  let at = 0;

  const skipSpace = (): boolean => {
    const start = at;
    while (isSpace(source[at])) at++;
    return at > start;
  };

  const takeClose = (): boolean => {
    const trims = isSpace(source[at - 1]) && source.startsWith('-}}', at);
    if (!trims && !source.startsWith('}}', at)) return false;
    at += trims ? 3 : 2;
    if (trims) skipSpace();
    return true;
  };

  const comment = (open: number): void => {
    const end = source.indexOf('*/', at + 2);
    if (end < 0) throw syntaxError(source, open, 'unclosed comment');
    at = end + 2;
    if (isSpace(source[at]) && source[at + 1] === '-') at++;
    if (!takeClose()) throw syntaxError(source, at, 'a comment must end with "*/}}" or "*/ -}}"');
  };

  const word = (spaced: boolean): Token => {
    for (const [kind, pattern] of PATTERNS) {
      pattern.lastIndex = at;
      const text = pattern.exec(source)?.[0];
      if (text !== undefined) return { kind, text, at, spaced };
    }
    const found = source.charAt(at);
    const advice = found === '-' ? ': read a key that holds one with index . "a-b"' : '';
    const what = '"\'`'.includes(found) ? 'unclosed quote' : `unexpected ${JSON.stringify(found)}${advice}`;
    throw syntaxError(source, at, what);
  };

  const action = (open: number): void => {
    tokens.push({ kind: 'open', text: '{{', at: open, spaced: false });
    for (;;) {
      const spaced = skipSpace();
      const start = at;
      if (takeClose()) {
        tokens.push({ kind: 'close', text: '}}', at: start, spaced });
        return;
      }
      if (at >= source.length) throw syntaxError(source, open, 'unclosed action');
      const token = word(spaced);
      tokens.push(token);
      at += token.text.length;
    }
  };

  while (at < source.length) {
    const open = source.indexOf('{{', at);
    const trims = open >= 0 && source[open + 2] === '-' && isSpace(source[open + 3]);
    let end = open < 0 ? source.length : open;
    while (trims && end > at && isSpace(source[end - 1])) end--;
    if (end > at) tokens.push({ kind: 'text', text: source.slice(at, end), at, spaced: false });
    if (open < 0) break;
    at = open + (trims ? 4 : 2);
    if (source.startsWith('/*', at)) comment(open);
    else action(open);
  }
  return tokens;
}
