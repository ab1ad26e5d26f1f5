import fc from 'fast-check';
import { RE2JS } from 're2js';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { FieldError } from '../../../src/base/errors.js';
import { compileFilters } from '../../../src/model/paths/filters.js';
import { compilePathPattern } from '../../../src/model/paths/path-pattern.js';
import { PrefixIndex } from '../../../src/model/paths/prefix-index.js';
import { readingsOf } from '../../../src/model/paths/readings.js';
import { compileRewrite } from '../../../src/model/paths/rewrite.js';

const SEEDED = { seed: 20_260_102, numRuns: 3000 };
const pattern = (text) => compilePathPattern(text, ['path']);
const rewrite = (source, template, nests = true) =>
  compileRewrite(pattern(source), { field: 'path', template, nests });

describe('source paths', () => {
  it.for([
    ['foo/test/(.*)', ['foo/test/a', 'foo/test/a/b'], ['foo/test2/a', 'foo/test', 'x/foo/test/a']],
    ['foo/test(.*)', ['foo/test', 'foo/test2'], ['foo/tes']],
    ['kv/app.v1/db', ['kv/app.v1/db'], ['kv/appXv1/db', 'kv/app.v1/db2']],
    ['kv/app.v1/(.+)', ['kv/app.v1/db'], ['kv/appXv1/db']],
    ['/kv/a|kv/b', ['kv/a', 'kv/b'], ['kv/ab', 'kv/a/kv/b']],
    ['^kv/apps?/[0-9]{2}$', ['kv/app/12', 'kv/apps/00'], ['kv/apps/1']],
  ])('%s', ([text, takes, leaves]) => {
    expect([...takes, ...leaves].filter((path) => pattern(text).match(path))).toEqual(takes);
  });

  it.for([
    ['kv/app/(.*)', ['kv/app/']],
    ['kv/apps?/x', ['kv/app']],
    ['kv/a/.*|other/b+', ['kv/a/', 'other/']],
    ['(kv|old)/x', ['']],
    ['(?i)kv/a|kv/b', ['']],
    ['kv/a\\.b\\d', undefined],
  ])('lists %s from its literal start', ([text, prefixes]) => {
    expect(pattern(text).prefixes).toEqual(prefixes ?? [text]);
  });

  it('refuses a bad regex, or a path with no key', () => {
    expect(() => pattern('kv/(a')).toThrow('not a valid regular expression: missing closing )');
    expect(() => pattern('kv/')).toThrow('must be mount/key');
  });

  it('matches in linear time', () => {
    expect(pattern('kv/(a+)+b').match(`kv/${'a'.repeat(5000)}`)).toBeUndefined();
  });

  const pieces = [
    'a',
    'b',
    '/',
    '(',
    ')',
    '(?:',
    '(?i)',
    '|',
    '?',
    '*',
    '+',
    '{2}',
    '{0}',
    '[ab]',
    '\\w',
    '\\/',
    '(.*)',
    '^',
    '$',
    '\\Qa(\\E',
    '\\x61',
    '\\141',
  ];
  const regexes = fc
    .array(fc.constantFrom(...pieces), { maxLength: 7 })
    .map((parts) => `a/${parts.join('')}()`);
  const paths = fc.array(fc.string({ unit: fc.constantFrom(...'abA/('), maxLength: 4 }), {
    minLength: 20,
    maxLength: 20,
  });

  it('agrees with the plain regex, and every match lies under a prefix', () => {
    fc.assert(
      fc.property(regexes, paths, (text, tails) => {
        let compiled;
        try {
          compiled = pattern(text);
        } catch (error) {
          return error instanceof FieldError;
        }
        const regex = RE2JS.compile(text);
        return [compiled.sample() ?? '', ...tails, ...tails.map((tail) => `a/${tail}`)].every(
          (path) =>
            Boolean(compiled.match(path)) === regex.matches(path) &&
            (!regex.matches(path) || compiled.prefixes.some((prefix) => path.startsWith(prefix))),
        );
      }),
      SEEDED,
    );
  });

  it('gives the captures, names and faults of the whole regex, though its literal start is matched apart', () => {
    const start = fc.constantFrom(
      'a/',
      '^a/',
      'a/b',
      'a/\\.',
      'a/\\\\',
      'a/-',
      'a/\\-',
      'a/é',
      '\\Aa/',
      '^^a/',
    );
    const piece = fc.constantFrom(
      ...pieces,
      ...['\\b', '\\B', '\\A', '\\z', '(?m)', '(?s)', '(?U)', '.', '\\.', '\\\\', '{', '[^a]', '\\Q\\E'],
      ...['(a|b)', '(a*?)', '(b)?', '(?P<n>\\w*)', '(.*)', '(.+)'],
    );
    const tails = fc.array(fc.string({ unit: fc.constantFrom(...'abA/.\\-é\n'), maxLength: 3 }), {
      minLength: 20,
      maxLength: 20,
    });
    let taken = 0;
    fc.assert(
      fc.property(start, fc.array(piece, { maxLength: 4 }), tails, (first, parts, tried) => {
        const text = first + parts.join('');
        // Otherwise it is an exact path, or has a dot that is taken as it stands.
        fc.pre(/[[({+*?|]/.test(text) && !/^[^[({+*?|\\]*\.[^[({+*?|\\]*\//.test(text));
        let regex;
        try {
          regex = RE2JS.compile(text);
        } catch (error) {
          expect(() => pattern(text)).toThrow(error.message.replace('error parsing regexp: ', ''));
          return;
        }
        const compiled = pattern(text);
        expect(compiled.groupCount).toBe(regex.groupCount());
        expect([...compiled.groupNumbers]).toEqual(Object.entries(regex.namedGroups()));
        for (const path of tried.flatMap((tail) => [tail, `a/${tail}`, compiled.prefixes[0] + tail])) {
          const matcher = regex.matcher(path);
          const groups = matcher.matches()
            ? Array.from({ length: regex.groupCount() + 1 }, (_, group) => matcher.group(group) ?? '')
            : undefined;
          if (groups) taken++;
          expect(compiled.match(path)).toEqual(groups);
        }
      }),
      { ...SEEDED, numRuns: 2000 },
    );
    expect(taken).toBeGreaterThan(5000);
  });

  it('compiles one regex for patterns that differ only in their literal start', () => {
    const compile = vi.spyOn(RE2JS, 'compile');
    onTestFinished(() => compile.mockRestore());
    const patterns = ['kv/a/', 'kv/b.c/x-', '^old/'].map((start) => pattern(`${start}([0-7]+)/shared`));
    expect(compile).toHaveBeenCalledTimes(1);
    expect(patterns.map((each) => each.match('kv/b.c/x-17/shared')?.[1])).toEqual([
      undefined,
      '17',
      undefined,
    ]);
  });
});

describe('destination names', () => {
  it.for([
    ['kv/app/(.*)', 'out/$1', 'kv/app/a/b', 'out/a/b'],
    ['kv/app/(.*)', 'out/$1_x', 'kv/app/a', 'out/a_x'],
    ['kv/app/(.*)', 'out/${1}0', 'kv/app/$1$&', 'out/$1$&0'],
    ['kv/(?P<stage>dev|prod)/(.*)', '${stage}/x/$2', 'kv/prod/db', 'prod/x/db'],
    ['kv/(a|b)/(.*)', 'out/(.*)/mid/(.*)', 'kv/a/c', 'out/a/mid/c'],
    ['foo/(test)/(bar)', '', 'foo/test/bar', 'test/bar'],
    ['kv/app/db', '', 'kv/app/db', 'kv/app/db'],
    ['kv/app/db', 'out/x', 'kv/app/db', 'out/x'],
    ['kv/app/d.*', 'out/', 'kv/app/db/main', 'out/db/main'],
    ['kv/a/x.*|kv/b/y.*', 'out', 'kv/b/y1', 'out/b/y1'],
    ['kv/app/(.*)', 'out/one', 'kv/app/db', 'out/one'],
  ])('%s to "%s"', ([source, template, path, name]) => {
    expect(rewrite(source, template).name(pattern(source).match(path))).toBe(name);
  });

  it.for([
    ['kv/(.*)', 'out/$1', false, false],
    ['kv/.*', 'out', false, false],
    ['kv/(.*)', 'out', true, true],
    ['kv/(.*)/(.*)', 'out/$2', false, true],
    ['kv/.*/(.*)', 'out/$1', false, true],
  ])('knows whether %s to %s can converge', ([source, template, manyToOne, mayConverge]) => {
    expect(rewrite(source, template)).toMatchObject({ manyToOne, mayConverge });
  });

  it('refuses a capture that the source does not have', () => {
    expect(() => rewrite('kv/(.*)', 'out/$2')).toThrow(
      '$2 names no group of the source path kv/(.*), which has 1 group',
    );
    expect(() => rewrite('kv/(.*)', 'out/${nope}')).toThrow('${nope} names no group');
  });

  it('substitutes any text once, whatever the template', () => {
    const template = fc.string({
      unit: fc.constantFrom('$', '1', '2', '{', '}', '(.*)', '/', 'x'),
      maxLength: 8,
    });
    fc.assert(
      fc.property(template, fc.string({ unit: 'binary' }), (text, capture) => {
        let compiled;
        try {
          compiled = rewrite('kv/(.*)', text);
        } catch (error) {
          return error instanceof FieldError;
        }
        return compiled.name(['', capture]) === compiled.name(['', '@']).split('@').join(capture);
      }),
      SEEDED,
    );
  });
});

it('filters: regexes are unanchored, paths exact, exclude wins and both kinds must pass', () => {
  const filter = compileFilters({
    regex: { include: ['app/'], exclude: ['tmp'] },
    paths: { include: ['kv/app/a', 'kv/app/b', 'kv/app/tmp', 'kv/other'] },
    path: { exclude: ['kv/app/b'] },
  });
  expect(['kv/app/a', 'kv/app/b', 'kv/app/tmp', 'kv/app/a2', 'kv/other'].map(filter)).toEqual([
    undefined,
    'filters.path.exclude lists it',
    'filters.regex.exclude has tmp',
    'filters.path.include does not list it',
    'nothing in filters.regex.include matches it',
  ]);
});

it.for([
  ['kv/data/app/data/x', 'kv/', ['kv/app/data/x', 'v1 only: kv/data/app/data/x']],
  ['teams/blue/undelete/x', 'teams/blue/', ['teams/blue/x', 'v1 only: teams/blue/undelete/x']],
  ['old/app/data/x', 'old/', ['old/app/data/x']],
  ['kv/config', 'kv/', ['v1 only: kv/config']],
  ['a/data/metadata/x', undefined, ['a/metadata/x', 'a/data/x', 'v1 only: a/data/metadata/x']],
])('reads the API path %s', ([path, mount, expected]) => {
  expect(
    readingsOf({ namespace: '', path, mount }).map(
      (reading) => (reading.onlyOnV1 ? 'v1 only: ' : '') + reading.path,
    ),
  ).toEqual(expected);
});

it('finds only the patterns that a path could match', () => {
  const index = new PrefixIndex();
  for (let team = 0; team < 10_000; team++) index.add(`kv/team-${team}/`, team);
  index.add('kv/', 'all');
  expect(index.find('kv/team-42/db')).toEqual([42, 'all']);
});

it('finds the items below a prefix, as they come and go', () => {
  const text = fc.string({ unit: fc.constantFrom(...'ab/'), maxLength: 3 });
  fc.assert(
    fc.property(fc.array(fc.tuple(text, fc.boolean()), { maxLength: 30 }), text, (steps, asked) => {
      const index = new PrefixIndex();
      let held = [];
      for (const [prefix, adds] of steps) {
        if (adds) index.add(prefix, prefix);
        else index.remove(prefix, () => true);
        held = adds ? [...held, prefix] : held.filter((other) => other !== prefix);
      }
      expect(index.findBelow(asked)).toEqual(held.filter((prefix) => prefix.startsWith(asked)).sort());
    }),
    { ...SEEDED, numRuns: 500 },
  );
});

describe('folders that a pattern can reach', () => {
  it.for([
    ['kv/(app|web)/(.*)', ['kv/app/', 'kv/web/a/b/'], ['kv/apps/', 'kv/other/']],
    ['kv/app/([^/]+)', ['kv/app/'], ['kv/app/deep/']],
    ['kv/[^/]+/prod/.*', ['kv/a/', 'kv/a/prod/b/'], ['kv/a/dev/']],
    ['(?i)kv/team-\\d{2}/x$', ['kv/TEAM-12/'], ['kv/team-1/', 'kv/team-12/x/']],
  ])('%s', ([text, reached, others]) => {
    expect([...reached, ...others].filter((folder) => pattern(text).reaches(folder))).toEqual(reached);
  });

  it('include every folder of a path that is taken', () => {
    const piece = fc.constantFrom(
      'a',
      'b',
      '/',
      '.',
      '[^/]',
      '(a|b/)',
      '(?:a/)*',
      'b+',
      '.*',
      'a?',
      '\\b',
      '$',
      '(?i)',
      'A',
      '|kv/',
      '/{2}',
    );
    const regex = fc.array(piece, { maxLength: 6 }).map((pieces) => pieces.join(''));
    const paths = fc.array(fc.stringMatching(/^kv\/[ab/]{1,6}$/), { minLength: 20, maxLength: 20 });
    let taken = 0;
    fc.assert(
      fc.property(
        regex,
        regex,
        fc.constantFrom('include', 'exclude'),
        paths,
        (text, filterText, list, tried) => {
          const [source, filter] = [
            pattern(`kv/()${text}`),
            compileFilters({ regex: { [list]: [`^kv/${filterText}`] } }),
          ];
          for (const path of tried) {
            const folders = [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index + 1));
            if (source.match(path) && ++taken)
              expect(folders.filter((folder) => !source.reaches(folder))).toEqual([]);
            if (!filter(path)) expect(folders.filter((folder) => !filter.reaches(folder))).toEqual([]);
          }
        },
      ),
      { ...SEEDED, numRuns: 500 },
    );
    expect(taken).toBeGreaterThan(500);
  });
});
