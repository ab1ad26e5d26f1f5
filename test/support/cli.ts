// The `vss` command as a real process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { tempFolder, writeDocuments } from './manifests.js';
import { serviceClient, testSettings } from './service-client.js';

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** What `npm run build` made. VSS_BUILD names another build's folder. */
export const BUILT = [process.execPath, join(process.env.VSS_BUILD ?? inProject('dist'), 'src/cli/main.js')];
/** For tests that run without a build. */
export const FROM_SOURCE = [
  process.execPath,
  '--import',
  `file://${inProject('node_modules/tsx/dist/loader.mjs')}`,
  inProject('src/cli/main.ts'),
];

/** The child sees only `env`, so that no credential or cluster of the person testing is in its reach. */
function launch([program, ...first], args, { env = {}, cwd }) {
  const sealed = {
    PATH: process.env.PATH,
    HOME: '/nonexistent',
    AWS_EC2_METADATA_DISABLED: 'true',
    METADATA_SERVER_DETECTION: 'none',
  };
  return spawn(program, [...first, ...args], {
    cwd,
    env: { ...sealed, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
}

export async function runVss(args, { command = BUILT, ...options } = {}) {
  const child = launch(command, args, options);
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  const [code] = await once(child, 'close');
  return { code, ...output };
}

/**
 * Starts `vss serve` and waits until it is ready. Without `manifests` it takes them from the cluster. `config`
 * is merged over `testSettings`. It has the members of `serviceClient`.
 */
export async function serveVss({
  manifests,
  config = {},
  args = [],
  env,
  command = BUILT,
  keepLogs = true,
} = {}) {
  const folder = tempFolder();
  const manifestFile = manifests && writeDocuments(join(folder, 'manifests.yaml'), manifests);
  const dataDir = config.dataDir ?? join(folder, 'data');
  const configFile = writeDocuments(join(folder, 'config.yaml'), [testSettings({ ...config, dataDir })]);
  const logs = [];
  let child;
  let exited;
  let addresses;

  const service = {
    ...serviceClient(() => addresses),
    dataDir,
    configFile,
    manifestFile,
    logs,
    addresses: () => addresses,
    pid: () => child.pid,
    exited: () => exited,
    setManifests: (documents) => void writeDocuments(manifestFile, documents),

    /** In MB (10^6 bytes): resident now, at its peak, and the part that is not mapped from a file. Linux only. */
    memory() {
      const status = readFileSync(`/proc/${child.pid}/status`, 'utf8');
      const field = (name) => (Number(new RegExp(`${name}:\\s+(\\d+)`).exec(status)[1]) * 1024) / 1e6;
      return { rss: field('VmRSS'), peak: field('VmHWM'), anonymous: field('RssAnon') };
    },

    async start() {
      const source = manifestFile ? ['--manifests', manifestFile] : [];
      child = launch(command, ['serve', '--config', configFile, ...source, ...args], { env, cwd: folder });
      exited = once(child, 'close').then(([code, signal]) => code ?? signal);
      addresses = await new Promise((resolve, reject) => {
        for (const input of [child.stdout, child.stderr]) {
          createInterface({ input }).on('line', (line) => {
            if (keepLogs || logs.length < 100) logs.push(line);
            if (line.includes('"msg":"ready"')) resolve(JSON.parse(line));
          });
        }
        exited.then((code) => reject(new Error(`vss ended with ${code}:\n${logs.join('\n')}`)));
      });
    },

    /** Resolves with the exit code, or the signal that ended it. `start` brings it back on the same data. */
    kill(signal = 'SIGKILL') {
      child.kill(signal);
      return exited;
    },

    async stop() {
      await service.kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await service.start().catch((error) => {
    rmSync(folder, { recursive: true, force: true });
    throw error;
  });
  return service;
}
