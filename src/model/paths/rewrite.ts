import { FieldError } from '../../base/errors.js';
import { trimmed } from '../../base/trimmed.js';
import type { Naming } from '../driver.js';
import type { PathPattern } from './path-pattern.js';

/** Turns a source path into a destination's name for it. */
export interface Rewrite {
  /** Every source gets the same name. */
  readonly manyToOne: boolean;
  /** Two sources can get the same name. */
  readonly mayConverge: boolean;
  /** `captures` comes from `PathPattern.match`. */
  name(captures: readonly string[]): string;
}

const REFERENCE = /\$(\d+)|\$\{(\w+)\}|\(\.\*\)/g;

/** Fixed text, or the number of a capture. */
type Piece = string | number;

const asItIs = (text: string): string => text;

export function compileRewrite(pattern: PathPattern, naming: Naming): Rewrite {
  const { template, nests, escape: escapeText = asItIs } = naming;
  const pieces = template === '' && nests ? joinedCaptures(pattern) : parsePieces(pattern, naming);
  const used = new Set(pieces.filter((piece) => typeof piece === 'number'));

  if (used.size > 0) {
    const usesAll = used.has(0) || (pattern.capturesIdentify && used.size === pattern.groupCount);
    // Two captures side by side can run together: a, bc and ab, c.
    const mayConverge = !pattern.exact && (!usesAll || used.size > 1);
    return { manyToOne: false, mayConverge, name: nameFrom(trimmed(pieces), escapeText) };
  }
  if (pattern.exact || pattern.groupCount > 0 || !nests) {
    return { manyToOne: !pattern.exact, mayConverge: !pattern.exact, name: () => template };
  }
  const folderLength = literalFolder(pattern.prefixes).length;
  const append =
    naming.append ?? ((base: string, rest: string): string => `${base.replace(/\/+$/, '')}/${rest}`);
  return {
    manyToOne: false,
    mayConverge: false,
    name: ([path = '']) => append(template, escapeText(path.slice(folderLength))),
  };
}

function nameFrom(pieces: readonly Piece[], escapeText: (text: string) => string): Rewrite['name'] {
  return (captures) =>
    pieces.map((piece) => (typeof piece === 'string' ? piece : escapeText(captures[piece] ?? ''))).join('');
}

/** What every name made from `template` starts with. */
export function fixedStart(template: string): string {
  return template.split(REFERENCE)[0] ?? '';
}

function literalFolder([first = '', ...others]: readonly string[]): string {
  let folder = first.slice(0, first.lastIndexOf('/') + 1);
  while (!others.every((prefix) => prefix.startsWith(folder))) folder = folder.replace(/[^/]*\/$/, '');
  return folder;
}

/** With no captures, the source's own path. */
function joinedCaptures({ groupCount }: PathPattern): Piece[] {
  if (groupCount === 0) return [0];
  return Array.from({ length: groupCount }, (_, index) => (index === 0 ? [1] : ['/', index + 1])).flat();
}

function parsePieces({ groupCount, groupNumbers, text }: PathPattern, { template, field }: Naming): Piece[] {
  const pieces: Piece[] = [];
  let end = 0;
  let inOrder = 0;
  for (const { 0: reference, 1: digits, 2: braced, index } of template.matchAll(REFERENCE)) {
    const named = digits ?? braced;
    const group =
      named === undefined ? ++inOrder : /^\d+$/.test(named) ? Number(named) : groupNumbers.get(named);
    if (group === undefined || group > groupCount) {
      const has = groupCount === 1 ? '1 group' : `${groupCount} groups`;
      throw new FieldError(field, `${reference} names no group of the source path ${text}, which has ${has}`);
    }
    pieces.push(template.slice(end, index), group);
    end = index + reference.length;
  }
  return [...pieces, template.slice(end)];
}
