import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileTemplate } from '../../../src/template/compile.js';
import { fields } from '../../support/values.js';
import { templates, tokenSoup } from './generated-templates.js';
import { DATA } from './go-cases.js';

const render = (engine, text, data = fields(DATA)) =>
  compileTemplate(text, { engine, escaping: 'json' }).render(data);
const doubled = (seed, times) => `{{$x := ${seed}}}{{range ${times}}}{{$x = print $x $x}}{{end}}`;

describe('limits', () => {
  it.each([
    ['a long template', 'go', 'a'.repeat(300_000), '256 KiB'],
    ['parentheses', 'go', `{{${'('.repeat(100_000)}}}`, 'limit of 200'],
    ['blocks', 'go', '{{if 1}}'.repeat(20_000), 'limit of 200'],
    ['else-if chains', 'go', `{{if 0}}${'{{else if 0}}'.repeat(10_000)}`, 'limit of 200'],
    ['pipelines', 'go', `{{1${'|not'.repeat(50_000)}}}`, 'limit of 200'],
    ['field chains', 'go', `{{${'.a'.repeat(100_000)}}}`, 'limit of 200'],
    [
      'pipelines inside parentheses',
      'go',
      `{{${'('.repeat(100)}1${`${'|not'.repeat(90)})`.repeat(100)}}}`,
      'nesting',
    ],
    [
      'fields after parentheses',
      'go',
      `{{${'('.repeat(190)}.a${`)${'.a'.repeat(190)}`.repeat(190)}}}`,
      'nesting',
    ],
    ['recursion', 'go', '{{define "a"}}{{template "a"}}{{end}}{{template "a"}}', 'limit of 600'],
    ['an endless loop', 'go', '{{range 9999999999999}}{{end}}', 'steps'],
    ['doubling', 'go', doubled('"a"', 99), '32 MiB'],
    ['escaping', 'go', `${doubled('"\\x00"', 24)}{{json $x}}`, '32 MiB'],
    ['output', 'go', `{{range 99999}}${'a'.repeat(1000)}{{end}}`, '32 MiB'],
    ['copying', 'go', `${doubled('"a"', 20)}{{range 9999}}{{$y := base64encode $x}}{{end}}`, '256 MiB'],
    ['printf widths', 'go', '{{printf "%999999999d" 1}}', 'limit of 1000000'],
    ['nested loops', 'handlebars', `${'{{#each @root.l}}'.repeat(30)}${'{{/each}}'.repeat(30)}`, 'steps'],
    ['blocks', 'handlebars', `${'{{#if t}}'.repeat(300)}${'{{/if}}'.repeat(300)}`, 'limit of 200'],
    ['parentheses', 'handlebars', `{{not ${'(not '.repeat(40_000)}`, 'limit of 5000'],
    ['white space', 'handlebars', `${'\n'.repeat(200_000)}a{{#if t}}{{/if}}`, 'limit of 1000'],
  ])('refuses runaway %s (%s)', (_, engine, text, limit) => {
    expect(() => render(engine, text)).toThrow(limit);
  });

  it('refuses a number whose digits would not fit in memory', () => {
    expect(() => render('go', '{{int .n}}', fields('{"n":1e999999999}'))).toThrow('1000 digits');
  });

  it('has room for a secret of 8 MB', () => {
    const p = 'é"line\n'.repeat(1_000_000);
    const output = render(
      'go',
      '{"a": "{{.p}}", "b": {{.p | base64encode | base64decode | json}}}',
      new Map([['p', p]]),
    );
    expect(Object.values(JSON.parse(output.toString())).map((value) => value === p)).toEqual([true, true]);
  });

  it('has room for 20,000 keys', () => {
    const data = new Map(Array.from({ length: 20_000 }, (_, index) => [`k${index}`, 'v']));
    expect(
      render('go', '{{range $k, $v := .}}{{printf "%s=%q\\n" $k $v}}{{end}}', data).toString().split('\n'),
    ).toHaveLength(20_001);
  });
});

describe.each(['go', 'handlebars'])('any text given to the %s engine', (engine) => {
  const fragments = fc.constantFrom(
    ...'{{ }} {{# {{/ {{^ {{{ }}} {{{{ }}}} if each with else ( ) " \' \\ @ ../ . s l [ ] = | ~ 1 json null'.split(
      ' ',
    ),
    ' ',
    '\n',
  );
  const damaged = fc
    .tuple(templates, fc.nat(400), fc.nat(5), fragments)
    .map(([text, at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut));
  const tags = fc.array(fragments, { maxLength: 4 }).map((parts) => `{{${parts.join('')}}}`);

  it('renders, or is refused with its place', () => {
    const texts = fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.string({ unit: fragments }),
      tags,
      tokenSoup,
      damaged,
    );
    const settles = (text) => {
      try {
        expect(render(engine, text)).toBeInstanceOf(Buffer);
      } catch (error) {
        expect(String(error)).toMatch(/^(TemplateSyntaxError:|SyncError: template) line \d+, column \d+: /);
      }
    };
    fc.assert(fc.property(texts, settles), { seed: 7, numRuns: 3000 });
  });
});
