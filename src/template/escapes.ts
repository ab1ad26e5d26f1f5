// Every function here takes and gives strings of bytes.
import { decodeText } from './datum.js';
import { LETTER_ESCAPES } from './go-literals.js';
import { type Budget, checkSize } from './limits.js';

const MULTIBYTE = String.raw`[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|[\xe1-\xec\xee\xef][\x80-\xbf])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|\xf4[\x80-\x8f]|[\xf1-\xf3][\x80-\xbf])[\x80-\xbf]{2}`;
const CHARACTER = new RegExp(`${MULTIBYTE}|[^]`, 'y');
const SPECIAL_IN_GO = new RegExp(String.raw`${MULTIBYTE}|[^ -~]|["'\\]`, 'g');
const SPECIAL_IN_JS = new RegExp(String.raw`${MULTIBYTE}|[\0-\x1f"'\\<>&=]`, 'g');
const PRINTABLE = /[\p{L}\p{M}\p{N}\p{P}\p{S} ]/u;
const ESCAPE_LETTERS = new Map([...LETTER_ESCAPES].map(([letter, byte]) => [byte, letter]));
const ENTITIES = new Map(
  Object.entries({
    '"': '&#34;',
    "'": '&#39;',
    '&': '&amp;',
    '<': '&lt;',
    '>': '&gt;',
    '\0': '\xef\xbf\xbd',
  }),
);
const CHUNK_BYTES = 65_536;
/** A replacement takes far longer than copying a byte. */
const BYTES_PER_REPLACEMENT = 24;

function hex(code: number, width: number): string {
  return code.toString(16).padStart(width, '0');
}

/** In chunks, so that a result past the limit is refused before it is built. */
function inChunks(bytes: string, convert: (chunk: string) => string): string {
  let result = '';
  for (let start = 0; start < bytes.length; ) {
    let end = start + CHUNK_BYTES;
    for (let extra = 0; extra < 3 && (bytes.charCodeAt(end) & 0xc0) === 0x80; extra++) end++;
    result += convert(bytes.slice(start, end));
    checkSize(result.length);
    start = end;
  }
  return result;
}

function replace(bytes: string, special: RegExp, budget: Budget, convert: (found: string) => string): string {
  return inChunks(bytes, (chunk) =>
    chunk.replace(special, (found) => {
      budget.spend(BYTES_PER_REPLACEMENT * found.length);
      return convert(found);
    }),
  );
}

/** The first `most` characters: how many there are, and where they end. A stray byte counts as one. */
export function measure(bytes: string, most: number): { characters: number; end: number } {
  let characters = 0;
  let end = 0;
  for (; characters < most && end < bytes.length; characters++) {
    CHARACTER.lastIndex = end;
    end = bytes.charCodeAt(end) >= 0xc2 && CHARACTER.test(bytes) ? CHARACTER.lastIndex : end + 1;
  }
  return { characters, end };
}

export function escapeJson(bytes: string): string {
  return inChunks(bytes, (chunk) => JSON.stringify(chunk).slice(1, -1));
}

export function escapeHtml(bytes: string, budget: Budget): string {
  return replace(bytes, /["'&<>\0]/g, budget, (found) => ENTITIES.get(found) ?? found);
}

export function escapeQuery(bytes: string, budget: Budget): string {
  return replace(bytes, /[^\w.~-]/g, budget, (found) =>
    found === ' ' ? '+' : `%${hex(found.charCodeAt(0), 2).toUpperCase()}`,
  );
}

export function escapeJs(bytes: string, budget: Budget): string {
  return replace(bytes, SPECIAL_IN_JS, budget, (found) => {
    if ('"\'\\'.includes(found)) return `\\${found}`;
    const character = String(decodeText(found));
    if (found.length > 1 && PRINTABLE.test(character)) return found;
    return `\\u${hex(character.codePointAt(0) ?? 0, 4).toUpperCase()}`;
  });
}

/** A Go literal, as `%q` prints it. */
export function quote(bytes: string, mark: string, asciiOnly: boolean, budget: Budget): string {
  const inner = replace(bytes, SPECIAL_IN_GO, budget, (found) => {
    if (found === '"' || found === "'") return found === mark ? `\\${found}` : found;
    if (found.length === 1) return `\\${ESCAPE_LETTERS.get(found) ?? `x${hex(found.charCodeAt(0), 2)}`}`;
    const character = String(decodeText(found));
    if (!asciiOnly && PRINTABLE.test(character)) return found;
    const code = character.codePointAt(0) ?? 0;
    return code > 0xffff ? `\\U${hex(code, 8)}` : `\\u${hex(code, 4)}`;
  });
  return mark + inner + mark;
}
