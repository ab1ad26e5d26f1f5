import Handlebars from 'handlebars';
import { describe, expect, it } from 'vitest';
import { compileTemplate } from '../../../src/template/compile.js';
import { AWKWARD_JSON, fields } from '../../support/values.js';

const DATA = {
  s: 'é"<',
  z: 0,
  t: true,
  l: ['a', 'b'],
  none: [],
  empty: {},
  m: { a: 1, b: 2 },
  'a b': 'c',
  json: 'key',
};
const compile = (text, escaping = 'none') => compileTemplate(text, { engine: 'handlebars', escaping });
const render = (text, data = DATA, escaping = 'none') =>
  compile(text, escaping).render(fields(data)).toString();

describe('Handlebars templates', () => {
  it.each([
    '{{s}} {{{s}}} {{this.m.a}} {{m/b}} {{[a b]}} {{"a b"}} {{l.[1]}} {{l.length}} {{json}} \\{{s}}',
    '{{#if z}}a{{else if empty}}b{{else}}c{{/if}}{{#unless none}}d{{/unless}}{{#if gone.more}}e{{/if}}',
    '{{#if z includeZero=true}}a{{/if}}{{#with z}}{{.}}{{/with}}{{#with gone}}a{{else}}b{{/with}}',
    '{{#each m}}{{@key}}{{@index}}{{@first}}={{this}}{{#unless @last}},{{/unless}}{{/each}}',
    '{{#each l as |x i|}}{{#each ../m}}{{x}}{{i}}{{@../index}}{{../../z}}{{@root.t}}{{/each}}{{/each}}',
    '{{#with m as |n|}}{{a}} {{n.b}} {{#if a}}{{../z}}{{/if}}{{/with}}{{#each none}}a{{else}}b{{/each}}',
    '{{#l}}{{.}}{{/l}}{{#m}}{{a}}{{/m}}{{#t}}{{z}}{{/t}}{{^none}}n{{/none}}{{lookup m "a"}}{{lookup l 0}}',
    'a  {{~z~}}  b {{! c }}\n  {{#if t}}\n  d\n  {{/if}}\n',
  ])("renders %j as the package's own runtime does", (text) => {
    expect(render(text)).toBe(Handlebars.compile(text, { noEscape: true })(DATA));
  });

  it('has the extra helpers', () => {
    expect(
      render(
        '{{json m}} {{int "7"}} {{json (string z)}} {{base64decode (base64encode s)}} {{default "d" gone}}',
      ),
    ).toBe('{"a":1,"b":2} 7 "0" é"< d');
  });

  it('keeps numbers and odd keys exact', () => {
    expect(render('{{json this}}', AWKWARD_JSON)).toBe(AWKWARD_JSON);
    expect(render('{{decimal}} {{constructor}}\r\n{{eq big 9007199254740993123}}', AWKWARD_JSON)).toBe(
      '0.10 c\r\ntrue',
    );
  });

  it('escapes as Go templates do', () => {
    expect(JSON.parse(render('{"a": "{{s}}", "b": "{{{s}}}", "c": {{json s}} }', DATA, 'json'))).toEqual({
      a: DATA.s,
      b: DATA.s,
      c: DATA.s,
    });
    expect(render('{{s}}{{{s}}}', DATA, 'html')).toBe('é&#34;&lt;'.repeat(2));
    expect(() => render('{"a": {{s}} }', DATA, 'json')).toThrow('not one JSON value');
    expect(compile('{"a": "{{s}}" "b": 1}', 'json').warnings).toHaveLength(1);
  });

  it.each([
    'gone',
    'json gone',
    'constructor',
    '__proto__',
    's.constructor',
    'l.map',
    'm.size',
    'z.text',
    'lookup this "toString"',
  ])('finds nothing at {{%s}}', (tag) => {
    expect(() => render(`\n{{${tag}}}`)).toThrow(/line 2, column \d+: the key "\w+" is missing/);
  });

  it('does not name a key that came from a value', () => {
    expect(() => render('{{lookup this s}}')).toThrow('a computed key is missing');
  });

  it.each([
    ['{{log s}}', 'line 1, column 1: unknown helper "log"'],
    ['\n{{> p}}', 'line 2, column 1: partials'],
    ['{{#*inline "p"}}{{/inline}}', 'partials and decorators'],
    ['\n{{#if a}}{{/each}}', 'line 2, column 4'],
    ['\n\n{"a": {{s}}}', /line 3, .*put a space/],
    ['{{#if a}}', 'unclosed'],
  ])('refuses %j', (text, message) => {
    expect(() => compile(text)).toThrow(message);
  });

  it.each([
    ['{{Key}}', true],
    ['{{#each l}}{{../Key}}{{/each}}', true],
    ['{{#with m}}{{@root.Key}}{{/with}}', true],
    ['{{lookup this "Key"}}', true],
    ['{{#t}}{{Key}}{{/t}}', true],
    ['{{#each l}}{{Key}}{{/each}}{{#with m}}{{Key}}{{/with}}{{m.Key}}', false],
  ])('uses Key in %s: %s', (text, expected) => {
    expect(compile(text).uses('Key')).toBe(expected);
  });
});
