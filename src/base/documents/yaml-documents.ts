import {
  Composer,
  type Document,
  type ErrorCode,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  Parser,
} from 'yaml';
import type { FieldPath, Problem } from './problem.js';

const MAX_NESTING = 64;
const MAX_ALIASES = 10_000;

export interface SourceDocument {
  /** Plain data, with nulls left out as Kubernetes leaves them out. */
  readonly data: unknown;
  /** The line of a field, or of the nearest thing around it that is there. */
  lineOf(field: FieldPath): number;
}

// The parser's own messages can quote the text, which in a Secret is a value.
const SYNTAX_FAULTS: Partial<Record<ErrorCode, string>> = {
  BAD_DQ_ESCAPE: 'a backslash in double quotes starts an escape; use single quotes',
  BAD_INDENT: 'the indentation does not line up, or a bracket is not closed',
  BAD_SCALAR_START: 'a value that starts with this character must be quoted',
  BLOCK_AS_IMPLICIT_KEY: 'the indentation is wrong, or a value that holds ": " is not quoted',
  DUPLICATE_KEY: 'this key is given twice',
  MISSING_CHAR: 'a quote, bracket, comma, colon or dash is missing',
  MULTILINE_IMPLICIT_KEY: 'a colon is missing after a key',
  NON_STRING_KEY: 'a key must be plain text; quote a value that starts with {{',
  RESOURCE_EXHAUSTION: `it nests deeper than the limit of ${MAX_NESTING}`,
  TAB_AS_INDENT: 'tabs cannot indent YAML; use spaces',
  TAG_RESOLVE_FAILED: 'a value that starts with ! must be quoted',
};

/** Each YAML or JSON document in `text`, or its first fault. A broken document costs no other. */
export function* parseDocuments(text: string): Iterable<SourceDocument | Problem> {
  const lines = new LineCounter();
  const lineAt = (offset: number): number => lines.linePos(offset).line;
  const composer = new Composer({ merge: true, stringKeys: true, logLevel: 'silent' });
  const fault = (offset: number, message: string): Problem => ({
    severity: 'error',
    field: [],
    line: lineAt(offset),
    message,
  });

  for (const document of composer.compose(new Parser(lines.addNewLine).parse(text))) {
    const error = document.errors[0] ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
    if (error) {
      yield fault(
        error.pos[0],
        `not valid YAML: ${SYNTAX_FAULTS[error.code] ?? 'something unexpected stands here'}`,
      );
      continue;
    }
    let data: unknown;
    try {
      data = withoutNulls(document.toJS({ maxAliasCount: MAX_ALIASES }), 0, { left: text.length * 100 });
      // The parser's strings are slices, and any one of them would keep all of `text` in memory.
      data = structuredClone(data);
    } catch {
      const limits = `the limits of ${MAX_NESTING} levels and ${MAX_ALIASES} aliases`;
      yield fault(
        document.range[0],
        `an alias has no anchor (quote a value that starts with *), or the document passes ${limits}`,
      );
      continue;
    }
    if (data !== null && data !== undefined)
      yield { data, lineOf: (field) => lineAt(offsetOf(document, field)) };
  }
}

function withoutNulls(data: unknown, depth: number, budget: { left: number }): unknown {
  if (depth > MAX_NESTING || budget.left-- < 0) throw new RangeError('too large');
  if (Array.isArray(data)) return data.map((item) => withoutNulls(item, depth + 1, budget));
  if (typeof data !== 'object' || data === null) return data;
  const entries = Object.entries(data).filter(([, value]) => value !== null);
  return Object.fromEntries(entries.map(([key, value]) => [key, withoutNulls(value, depth + 1, budget)]));
}

function offsetOf(document: Document.Parsed, field: FieldPath): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range[0] ?? 0;
  for (const step of field) {
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    const item: unknown = isSeq(node) && typeof step === 'number' ? node.items[step] : undefined;
    const place = pair?.key ?? item;
    if (!isNode(place)) break;
    offset = place.range?.[0] ?? offset;
    node = pair ? pair.value : item;
  }
  return offset;
}
