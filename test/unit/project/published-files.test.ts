// What the project shows to users must agree with the code.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { builtInDrivers } from '../../../drivers/index.js';
import { filesFromSchemas, inProject } from '../../../scripts/generators/all.js';
import { describeProblem, isError } from '../../../src/base/documents/problem.js';
import { buildProgram } from '../../../src/cli/program.js';
import { loadConfig } from '../../../src/config/load.js';
import { Metrics } from '../../../src/operator/report/metrics.js';
import { compileFiles, compileOne } from '../../support/compile.js';

const read = (path) => readFileSync(inProject(path), 'utf8');
const filesIn = (folder, ending) =>
  readdirSync(inProject(folder), { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));
const PAGES = ['README.md', ...filesIn('docs', '.md')];
const yamlBlocks = (page) =>
  [...read(page).matchAll(/```yaml\n(.*?)```|<<'YAML'\n(.*?)\nYAML/gs)].map(
    ([, block, inShell]) => block ?? inShell,
  );

it('has generated files that are current (npm run generate)', async () => {
  for (const [path, text] of await filesFromSchemas()) {
    expect(read(path), path).toBe(text);
    if (path.startsWith('crds/')) expect(read(`deploy/chart/${path}`), path).toBe(text);
  }
});

it.for(PAGES.filter((page) => yamlBlocks(page).length > 0))(
  '%s shows only whole, valid manifests and configs',
  async (page) => {
    for (const block of yamlBlocks(page)) {
      if (block.startsWith('# config.yaml'))
        await loadConfig({ settings: parse(block), env: {} }, builtInDrivers);
      else {
        const manifests = parseAllDocuments(block)
          .map((document) => document.toJS())
          .filter(({ kind }) => !['Secret', 'ConfigMap'].includes(kind));
        for (const manifest of manifests)
          expect(
            (
              await compileOne(manifest, {
                env: page === 'README.md' ? { VAULT_ADDR: 'http://127.0.0.1:8200' } : {},
              })
            )?.problems
              .filter(isError)
              .map(describeProblem),
            block,
          ).toEqual([]);
      }
    }
  },
);

it('has examples that are valid', async () => {
  const { resources, problems } = await compileFiles([inProject('examples')]);
  expect([resources.size > 0, problems.map(describeProblem)]).toEqual([true, []]);
});

it('links only to files that exist', () => {
  for (const page of PAGES) {
    for (const [, target] of read(page).matchAll(/\]\((?!http|#)([^)#]+)/g)) {
      expect(readdirSync(inProject(dirname(join(dirname(page), target)))), `${page}: ${target}`).toContain(
        target.split('/').at(-1),
      );
    }
  }
});

it('names only metrics that exist, in alerts, the dashboard and the manual', () => {
  const { registry, syncs } = new Metrics();
  const known = [...registry.getMetricsAsArray(), ...syncs.families]
    .map(({ name }) => name)
    .filter((name) => name.startsWith('vault_secret_sync_'));
  const named = filesIn('deploy/monitoring', '').flatMap((path) =>
    read(path).match(/vault_secret_sync_\w+/g),
  );
  expect(named.length).toBeGreaterThan(20);
  expect(named.filter((name) => !known.includes(name.replace(/_bucket$/, '')))).toEqual([]);
  expect(
    known.filter(
      (name) => !read('docs/monitoring.md').includes(`\`${name.replace('vault_secret_sync_', '')}\``),
    ),
  ).toEqual([]);
});

it.for(builtInDrivers)('has a page with every field of the $kind destination', ({ kind, schema }) => {
  expect(
    Object.keys(schema.shape).filter((field) => !read(`docs/destinations/${kind}.md`).includes(`${field}\``)),
  ).toEqual([]);
});

it('gives each command an example', () => {
  for (const command of buildProgram().commands) {
    let help = '';
    command
      .configureOutput({
        writeOut(text) {
          help += text;
        },
      })
      .outputHelp();
    expect(help).toMatch(new RegExp(`Example:\n.*vss ${command.name()}`));
  }
});

it('keeps the lock file free of download addresses', () => {
  expect(read('package-lock.json')).not.toContain('"resolved"');
});
