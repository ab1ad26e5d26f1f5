import { decodeText } from './datum.js';
import { MAX_RENDER_DEPTH } from './limits.js';
import {
  type Expression,
  literalsOf,
  type Statement,
  syntaxError,
  type Tree,
  type Variable,
} from './tree.js';

interface Holder {
  /** Variables that may be given this one's value. */
  readonly feeds: Variable[];
  readonly fields: string[];
  readonly keys: Set<ReadonlySet<string>>;
}

/** The top-level fields that a template may read by name, through whichever variables the root reaches. */
export function rootFields({ main, definitions }: Tree, text: string): Set<string> {
  const holders = new Map<Variable, Holder>();
  const holder = (variable: Variable): Holder => {
    const found = holders.get(variable) ?? { feeds: [], fields: [], keys: new Set() };
    holders.set(variable, found);
    return found;
  };

  /** Gives a variable that stands for the expression's value. */
  const trace = (expression: Expression, depth = 0): Variable => {
    // Chains inside parentheses multiply, so the parser's limit does not bound this.
    if (depth > MAX_RENDER_DEPTH)
      throw syntaxError(text, expression.at, `nesting passes the limit of ${MAX_RENDER_DEPTH}`);
    if (expression.kind === 'variable') return expression.variable;
    const result: Variable = {};
    if (expression.kind === 'field') holder(trace(expression.of, depth + 1)).fields.push(expression.name);
    if (expression.kind === 'bind')
      holder(trace(expression.value, depth + 1)).feeds.push(expression.variable, result);
    if (expression.kind === 'call') {
      const sources = expression.args.map((argument) => trace(argument, depth + 1));
      const keys = expression.callee.readsKey && literalsOf(expression.args[1]);
      if (keys && sources[0]) holder(sources[0]).keys.add(keys);
      if (expression.callee.passesOn) for (const source of sources) holder(source).feeds.push(result);
    }
    return result;
  };

  const visit = (statement: Statement): void => {
    if (!('value' in statement)) return;
    const source = trace(statement.value);
    if (statement.kind === 'template')
      holder(source).feeds.push(...(definitions.get(statement.name)?.inputs ?? []));
    if ('body' in statement) [...statement.body, ...statement.otherwise].forEach(visit);
  };
  for (const { body } of [main, ...definitions.values()]) body.forEach(visit);

  const roots = new Set(main.inputs);
  for (const root of roots) for (const fed of holder(root).feeds) roots.add(fed);
  const reached = [...roots].map(holder);
  const keys = [...new Set(reached.flatMap((found) => [...found.keys]))].flatMap((literals) => [...literals]);
  return new Set([...reached.flatMap(({ fields }) => fields), ...keys.map((key) => String(decodeText(key)))]);
}
