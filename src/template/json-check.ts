// Follows every path through a template with a JSON recogniser, to find one that no data can make valid.
import { HOLE, isJsonOutline, isPunctuation } from './output.js';
import { literalsOf, type Statement, type Tree } from './tree.js';

/** Past these the check gives up, and says nothing. */
const MAX_MOVES = 500_000;
const MAX_DEPTH = 100;

const EXPECTED = {
  value: 'a value',
  firstItem: 'a value or "]"',
  key: 'a key',
  firstKey: 'a key or "}"',
  colon: '":"',
  next: 'a comma or a closing bracket',
  scalar: 'a comma or a closing bracket',
  string: 'a closing quote',
  escape: 'an escape',
} as const;

interface State {
  readonly mode: keyof typeof EXPECTED;
  /** The marks that close what is open, innermost last. A key is closed by ":". */
  readonly closers: string;
}

class TooComplex extends Error {}

function afterString(closers: string): State {
  return closers.endsWith(':') ? { mode: 'colon', closers: closers.slice(0, -1) } : { mode: 'next', closers };
}

function move(state: State, character: string): State | undefined {
  const { mode, closers } = state;
  if (mode === 'escape') return '"\\/bfnrtu'.includes(character) ? { mode: 'string', closers } : undefined;
  if (mode === 'string') {
    if (character === '"') return afterString(closers);
    if (character === '\\') return { mode: 'escape', closers };
    return character < ' ' ? undefined : state;
  }
  if (mode === 'scalar')
    return /[\w.+\u0100-]/.test(character) ? state : move({ mode: 'next', closers }, character);
  if (' \t\r\n'.includes(character)) return state;
  if (character === closers.at(-1) && (mode === 'next' || mode === 'firstItem' || mode === 'firstKey')) {
    return { mode: 'next', closers: closers.slice(0, -1) };
  }
  if (mode === 'colon') return character === ':' ? { mode: 'value', closers } : undefined;
  if (mode === 'next') {
    return character === ',' && closers
      ? { mode: closers.endsWith('}') ? 'key' : 'value', closers }
      : undefined;
  }
  if (mode === 'key' || mode === 'firstKey') {
    if (character === HOLE) return { mode: 'colon', closers };
    return character === '"' ? { mode: 'string', closers: `${closers}:` } : undefined;
  }
  if (character === '"') return { mode: 'string', closers };
  if (character === '{') return { mode: 'firstKey', closers: `${closers}}` };
  if (character === '[') return { mode: 'firstItem', closers: `${closers}]` };
  return /[\dtfn\u0100-]/.test(character) ? { mode: 'scalar', closers } : undefined;
}

function union(states: readonly State[]): State[] {
  return [...new Map(states.map((state) => [state.mode + state.closers, state])).values()];
}

export interface JsonFault {
  readonly at: number;
  readonly expected: string;
}

class Checker {
  /** Where the path that got furthest ended. */
  fault: JsonFault = { at: -1, expected: EXPECTED.value };
  /** Every branch, one after the other. */
  outline = '';
  readonly #tree: Tree;
  readonly #outlined = new Set<Statement>();
  #moves = 0;

  constructor(tree: Tree) {
    this.#tree = tree;
  }

  list(statements: readonly Statement[], before: State[], depth: number): State[] {
    if (depth > MAX_DEPTH) throw new TooComplex();
    return statements.reduce((states, statement) => this.#statement(statement, states, depth + 1), before);
  }

  #statement(statement: Statement, states: State[], depth: number): State[] {
    this.#spend(states.length + 1);
    switch (statement.kind) {
      case 'text':
        return this.#feed(statement, statement.bytes, states);
      case 'print': {
        const literals = [...(literalsOf(statement.value) ?? [HOLE])];
        return union(
          literals.flatMap((bytes) => this.#feed(statement, isPunctuation(bytes) ? bytes : HOLE, states)),
        );
      }
      case 'template':
        return this.list(this.#tree.definitions.get(statement.name)?.body ?? [], states, depth);
      case 'if':
        return union([
          ...this.list(statement.body, states, depth),
          ...this.list(statement.otherwise, states, depth),
        ]);
      case 'range': {
        let reached = this.list(statement.body, states, depth);
        for (let known = 0; reached.length > known; ) {
          known = reached.length;
          reached = union([...reached, ...this.list(statement.body, reached, depth)]);
        }
        return union([...reached, ...this.list(statement.otherwise, states, depth)]);
      }
      case 'evaluate':
        return states;
      default:
        // "break" and "continue" skip text in ways that are not followed here.
        throw new TooComplex();
    }
  }

  #feed(statement: Statement, bytes: string, before: State[]): State[] {
    if (!this.#outlined.has(statement)) this.outline += bytes;
    this.#outlined.add(statement);
    this.#spend(before.length * bytes.length + 1);
    const after = before.flatMap((start) => {
      let state = start;
      let at = statement.at;
      for (const character of bytes) {
        const next = move(state, character);
        if (!next) {
          if (at > this.fault.at) this.fault = { at, expected: EXPECTED[state.mode] };
          return [];
        }
        if (next.closers.length > MAX_DEPTH) throw new TooComplex();
        state = next;
        // Counts characters, not the bytes that continue one.
        if ((character.charCodeAt(0) & 0xc0) !== 0x80) at++;
      }
      return [state];
    });
    return union(after);
  }

  #spend(moves: number): void {
    this.#moves += moves;
    if (this.#moves > MAX_MOVES) throw new TooComplex();
  }
}

/** `end` is the length of the template's text. */
export function findJsonFault(tree: Tree, end: number): JsonFault | undefined {
  const checker = new Checker(tree);
  try {
    const states = checker.list(tree.main.body, [{ mode: 'value', closers: '' }], 0);
    const complete = states.some(({ mode, closers }) => !closers && (mode === 'next' || mode === 'scalar'));
    if (complete || !isJsonOutline(checker.outline)) return undefined;
    const open = states.find(({ closers }) => closers);
    return open ? { at: end, expected: EXPECTED[open.mode] } : checker.fault;
  } catch (error) {
    if (error instanceof TooComplex) return undefined;
    throw error;
  }
}
