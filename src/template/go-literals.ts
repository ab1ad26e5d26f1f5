// Each reader gives undefined for a literal that is not well formed.
import { Complex, decodeText, encodeText } from './datum.js';

export const LETTER_ESCAPES: ReadonlyMap<string, string> = new Map(
  Object.entries({ a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v', '\\': '\\' }),
);

const ESCAPE = /\\(x[\da-fA-F]{2}|[0-3][0-7]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|.)/gs;
const MAX_NUMBER_LENGTH = 1000;

export function isCodePoint(code: number): boolean {
  return code >= 0 && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
}

function escapedBytes(body: string, quote: string): string | undefined {
  if (body.length === 1) return body === quote ? quote : LETTER_ESCAPES.get(body);
  if (/^\d/.test(body)) return String.fromCharCode(Number.parseInt(body, 8));
  const code = Number.parseInt(body.slice(1), 16);
  if (body.startsWith('x')) return String.fromCharCode(code);
  return isCodePoint(code) ? encodeText(String.fromCodePoint(code)) : undefined;
}

export function readString(quoted: string): string | undefined {
  const inner = encodeText(quoted.slice(1, -1));
  if (quoted.startsWith('`')) return inner.replaceAll('\r', '');
  let valid = true;
  const bytes = inner.replace(ESCAPE, (_, body: string) => {
    const meant = escapedBytes(body, quoted.charAt(0));
    valid &&= meant !== undefined;
    return meant ?? '';
  });
  return valid ? bytes : undefined;
}

export function readCharacter(quoted: string): bigint | undefined {
  const bytes = readString(quoted) ?? '';
  const text = bytes.length === 1 ? bytes : decodeText(bytes);
  return typeof text === 'string' && [...text].length === 1 ? BigInt(text.codePointAt(0) ?? 0) : undefined;
}

function readFloat(text: string): number | undefined {
  const hex = /^([+-]?)0x([\da-f]*)(?:\.([\da-f]*))?p([+-]?\d+)$/i.exec(text);
  let value = /^[+-]?[\d.]+(e[+-]?\d+)?$/i.test(text) ? Number(text) : Number.NaN;
  if (hex) {
    const [, sign, whole, fraction = '', power] = hex;
    value = Number.parseInt(`${sign}${whole}${fraction}`, 16) * 2 ** (Number(power) - 4 * fraction.length);
  }
  return Number.isFinite(value) ? value : undefined;
}

export function readNumber(written: string): bigint | number | Complex | undefined {
  const misplacedUnderscore = /0x/i.test(written) ? /_(?![\da-f])/i : /_(?!\d)|[.e]_/i;
  if (written.length > MAX_NUMBER_LENGTH || misplacedUnderscore.test(written)) return undefined;
  const text = written.replaceAll('_', '');
  if (text.endsWith('i')) {
    const split = Math.max(0, text.search(/(?<=[\d.])[+-]/));
    const real = split > 0 ? readFloat(text.slice(0, split)) : 0;
    const imaginary = readFloat(text.slice(split, -1));
    return real === undefined || imaginary === undefined ? undefined : new Complex(real, imaginary);
  }
  const digits = /^[+-]?(0x[\da-f]+|0b[01]+|0o[0-7]+|0[0-7]*|[1-9]\d*)$/i.exec(text)?.[1];
  if (digits === undefined) return /[.ep]/i.test(text) ? readFloat(text) : undefined;
  const magnitude = BigInt(digits.replace(/^0(?=\d)/, '0o'));
  return text.startsWith('-') ? -magnitude : magnitude;
}
