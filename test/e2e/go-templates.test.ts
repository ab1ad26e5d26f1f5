import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { printfTemplates, templates, tokenSoup } from '../unit/template/generated-templates.js';
import { DATA, DIFFERENT_FROM_GO, FAILS, outcome, SAME_AS_GO } from '../unit/template/go-cases.js';

const SEED = 20_261;
const GENERATED = [
  {
    name: 'whole templates',
    cases: fc.sample(templates, { seed: SEED, numRuns: 3000 }),
    leastRendered: 1000,
  },
  {
    name: 'printf calls',
    cases: fc.sample(printfTemplates, { seed: SEED, numRuns: 3000 }),
    leastRendered: 2900,
  },
  { name: 'token soup', cases: fc.sample(tokenSoup, { seed: SEED, numRuns: 3000 }), leastRendered: 100 },
];

describe("Go's own text/template", () => {
  const fromGo = new Map();

  beforeAll(() => {
    const all = [
      ...SAME_AS_GO.map(([text]) => text),
      ...DIFFERENT_FROM_GO.map(([, text]) => text),
      ...GENERATED.flatMap(({ cases }) => cases),
    ];
    const answer = execFileSync(
      'go',
      ['run', fileURLToPath(new URL('../rig/go-template/main.go', import.meta.url))],
      {
        input: `{"data":${DATA},"templates":${JSON.stringify(all)}}`,
        maxBuffer: 256 * 1024 * 1024,
      },
    );
    for (const [index, output] of JSON.parse(answer.toString()).entries()) {
      fromGo.set(all[index], output === null ? FAILS : Buffer.from(output, 'base64'));
    }
    expect(fromGo.size).toBe(new Set(all).size);
  });

  it.each(SAME_AS_GO)('gives what the table expects for %j', (text, expected) => {
    expect(fromGo.get(text)?.toString() ?? FAILS).toBe(expected);
  });

  it.each(DIFFERENT_FROM_GO)('differs on purpose: %s', (_, text, expected) => {
    expect(fromGo.get(text)?.toString() ?? FAILS).toBe(expected);
  });

  it.each(GENERATED)('agrees byte for byte on generated $name', ({ cases, leastRendered }) => {
    const results = cases.map((text) => ({
      text,
      go: fromGo.get(text)?.toString('latin1'),
      ours: outcome(text)?.toString('latin1'),
    }));
    const disagreements = results
      .filter(({ go, ours }) => go !== ours)
      .sort((a, b) => a.text.length - b.text.length);
    expect(disagreements.slice(0, 10)).toEqual([]);
    expect(results.filter(({ go }) => go !== undefined).length).toBeGreaterThan(leastRendered);
  });
});
