import { LRUCache } from 'lru-cache';
import { RE2JS } from 're2js';
import { FieldError } from '../../base/errors.js';
import { beginningsOf } from './regex-tokens.js';

/** The smallest takes some 3 KB, so the syncs that use one text share it, for as long as any of them runs. */
const inUse = new LRUCache<string, WeakRef<RE2JS>>({ max: 1024 });

/** A user's regular expression: Go's syntax, matched in linear time. */
export function compileRegex(text: string, field: FieldError['field']): RE2JS {
  const known = inUse.get(text)?.deref();
  if (known) return known;
  try {
    const regex = RE2JS.compile(text);
    inUse.set(text, new WeakRef(regex));
    return regex;
  } catch (error) {
    const cause =
      error instanceof Error ? error.message.replace(/^error parsing regexp: /, '') : 'unknown fault';
    throw new FieldError(field, `is not a valid regular expression: ${cause}`);
  }
}

/** Each takes some 20 KB, and is needed only while its sync lists, so few are kept. */
const beginnings = new LRUCache<string, RE2JS | 'unknown'>({
  max: 64,
  memoMethod(regex) {
    try {
      return RE2JS.compile(beginningsOf(regex));
    } catch {
      return 'unknown';
    }
  },
});

/** Tells whether some text that starts as given could match `regex` whole. In doubt it says yes. */
export function canReach(regex: string, start: string): boolean {
  const compiled = beginnings.memo(regex);
  return compiled === 'unknown' || compiled.matches(start);
}
