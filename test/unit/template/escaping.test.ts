import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileTemplate } from '../../../src/template/compile.js';
import { fields } from '../../support/values.js';

const compile = (text, escaping = 'json') => compileTemplate(text, { engine: 'go', escaping });
const render = (text, data, escaping = 'json') => compile(text, escaping).render(fields(data)).toString();

describe('promise 7: values arrive exact', () => {
  it.each([
    ['{"a": "{{.p}}", "b\\"": {{.p | json}}, "{{.p}}!": 1}', (p) => ({ a: p, 'b"': p, [`${p}!`]: 1 })],
    ['\uFEFF{{/* c */}}\n{{$p := .p}} {{if true}}{"a": "{{$p}}"}{{end}}', (p) => ({ a: p })],
    ['["{{.p}}", {{json .p}}]\n', (p) => [p, p]],
    ['[{{range $i := 2}}{{if $i}},{{end}}"{{$.p}}"{{end}}]', (p) => [p, p]],
    ['[{{$s := ""}}{{range 2}}{{$s}}"{{$.p}}"{{$s = ","}}{{end}}]', (p) => [p, p]],
    ['{{define "v"}}{{.}}{{end}}{{"{"}}"a": "{{template "v" .p}}"}', (p) => ({ a: p })],
  ])('text stays text in %j', (text, expected) => {
    const texts = fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.string({ unit: fc.constantFrom(...'"\\\n,:]}a') }),
    );
    fc.assert(
      fc.property(texts, (p) => {
        expect(JSON.parse(render(text, { p }))).toEqual(expected(p));
      }),
      { seed: 7 },
    );
    expect(compile(text).warnings).toEqual([]);
  });

  it.each([
    '{{.p}}',
    'PASSWORD="{{.p}}"',
    '[db]\npassword="{{.p}}"',
    '[{{.p}}]\nkey="{{.p}}"',
    '[[db]]\na="{{.p}}"',
    '[{{.p}}] {{.p}}',
    '{SSHA}{{.p}}',
  ])('%j is not JSON, and is not escaped', (text) => {
    const p = '{"a\\b';
    expect(render(text, { p })).toBe(text.replaceAll('{{.p}}', p));
    expect(compile(text).warnings).toEqual([]);
  });

  it.each(['5432', '0.10', 'true', '{"a":[1]}', '"é"'])('prints %s outside quotes', (p) => {
    expect(render('{"port": {{.p}}}', { p })).toBe(`{"port": ${p}}`);
  });

  it.each(['1, "admin": true', '1}', '', ',', 'word', '"open'])('refuses %j outside quotes', (p) => {
    expect(() => render('{"port": {{.p}}}', { p })).toThrow(/column 12: .*use "\| json"/);
    expect(() => render('[{{$v := ""}}{{$v = .p}}{{$v}}]', { p })).toThrow('| json');
  });

  it('refuses a value whose escape a backslash would undo', () => {
    expect(() => render('{"a": "\\{{.p}}"}', { p: '"' })).toThrow('lone backslash');
  });

  it('does not stop escaping a list because a value follows it', () => {
    expect(() => render('["{{.p}}"]{{.e}}', { p: '","', e: '' })).toThrow('not one JSON value');
  });

  it('refuses binary inside JSON', () => {
    expect(() => render('{"a": "{{base64decode .p}}"}', { p: '/w==' })).toThrow('binary');
  });

  it('escapes values in mail, and not the markup', () => {
    expect(render('<b>{{.p}}</b>', { p: '<i>"&' }, 'html')).toBe('<b>&lt;i&gt;&#34;&amp;</b>');
  });
});

describe('warnings', () => {
  it.each([
    ['{\n  "a": "{{.a}}"\n  "b": "{{.b}}"\n}', 'line 3, column 3', 'a comma'],
    ['{"a": {{.a}},}', 'line 1, column 14', 'a key'],
    ['{"a": "{{.a}}"', 'line 1, column 15', 'a comma or a closing'],
    ['{a: {{.a}}}', 'line 1, column 2', 'a key'],
    ['{ {{if .a}}"a" 1{{else}}"b" 2{{end}} }', 'line 1, column 29', '":"'],
  ])('flags %j', (text, place, expected) => {
    expect(compile(text).warnings).toEqual([
      expect.stringContaining(`${place}: the output cannot be valid JSON: expected ${expected}`),
    ]);
    expect(compile(text, 'none').warnings).toEqual([]);
  });

  it.each([
    '{"custom": {"{{.Key}}": "{{.Value}}"}}',
    '{"a": 1, {{- if .b}}"b": {{.b | json}},{{end}} "c": -{{.c}}.5}',
    '{ {{$first := true}}{{range $k, $v := .}}{{if not $first}},{{end}}{{$first = false}}{{json $k}}: {{json $v}}{{end}} }',
    '[{{range .l}}{{.}}{{if eq . 3}}{{break}}{{end}},{{end}}]',
    '{{define "n"}}[{{range .}}{{template "n" .}}{{end}}]{{end}}{{template "n" .l}}',
  ])('stays silent for %j', (text) => {
    expect(compile(text).warnings).toEqual([]);
  });
});
