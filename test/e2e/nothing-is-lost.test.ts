import { cpSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { inProject } from '../../scripts/generators/all.js';
import { faultRun, STORES } from '../proof/fault-run.js';
import { modelRun, NOTHING_WRONG } from '../proof/model-run.js';
import { BUILT } from '../support/cli.js';
import { tempFolder } from '../support/manifests.js';

/** A copy of the build with one change made to it. */
function brokenBuild(file, sound, broken) {
  const folder = tempFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const name of ['dist', 'package.json'])
    cpSync(inProject(name), join(folder, name), { recursive: true });
  symlinkSync(inProject('node_modules'), join(folder, 'node_modules'));
  const path = join(folder, 'dist/src', file);
  expect(readFileSync(path, 'utf8')).toContain(sound);
  writeFileSync(path, readFileSync(path, 'utf8').replace(sound, broken));
  return [process.execPath, join(folder, 'dist/src/cli/main.js')];
}

describe('the model', () => {
  it.for([
    [1, []],
    [2, ['ssm', 'gitlab']],
    [3, ['azure', 'vercel']],
  ])('finds nothing wrong with seed %i, and with %j too', async ([seed, kinds]) => {
    const steps = kinds.length > 0 ? 160 : 240;
    expect(await modelRun(seed, BUILT, { kinds, steps })).toEqual(NOTHING_WRONG);
  });

  it.for([
    [
      '1, by acting on what a hint says',
      'wrongDeletes',
      'engine/schedule/lane-work.js',
      'this.run(job, { urgent })',
      "this.run(job, { urgent, warrant: [...job.paths.values()].some((hint) => hint.deleted) ? 'asked' : undefined })",
    ],
    [
      '2, by forgetting accepted work at a start',
      'lost',
      'store/embedded/tables.js',
      'this.#root = openRoot();',
      `this.#root = openRoot();
       this.#recent.delete('hints');
       for (const name of ['hints', 'backlog', 'backlog-keys']) this.table(name).clearSync();`,
    ],
    ['3, by never sweeping again', 'lost', 'engine/schedule/schedule.js', 'this.#routine.adopt(', 'void ('],
    [
      '4, by taking a failed read for absence',
      'wrongDeletes',
      'vault/kv.js',
      'deleted || saysNothingThere(reply)',
      'true',
    ],
    [
      '5, by not trusting the ledger',
      'needlessWrites',
      'engine/plan/parts.js',
      'part?.digest === digest && !inDoubt(part)',
      'false',
    ],
  ])('notices a break of promise %s', async ([, symptom, ...change]) => {
    expect((await modelRun(1, brokenBuild(...change), { settleMs: 3000 }))[symptom]).not.toEqual([]);
  });
});

it.for(Object.keys(STORES))(
  'a short fault run on the %s store loses nothing',
  { timeout: 400_000 },
  async (store) => {
    const { verdict } = await faultRun(store, 600, 1);
    expect(verdict).toEqual({ lost: [], wrongDeletes: [], regressions: [], foreignTouched: [] });
  },
);
