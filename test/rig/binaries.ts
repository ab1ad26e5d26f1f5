import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const RIG = process.env.RIG ?? join(homedir(), '.cache/vss-rig');

export const onPath = (name, folders = []) =>
  [...folders, ...(process.env.PATH ?? '').split(delimiter)]
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));

/** From the rig, or else the PATH. A missing one is a failure, never a skip. */
export function rigBinary(name) {
  const path = onPath(name, [join(RIG, 'bin')]);
  if (path) return path;
  throw new Error(
    `${name} is missing. Run test/rig/install, and install the Debian packages that .ci/run names.`,
  );
}

const running = new Set();
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

/** Starts a server, and waits until `ready(output)` is true. It may throw until then. */
export async function startProcess(binary, args, ready, options = {}) {
  const child = spawn(binary, args, {
    ...options,
    env: { PATH: process.env.PATH, ...options.env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      output = (output + chunk).slice(-20_000);
    });
  }
  running.add(child);
  const exited = once(child, 'exit').finally(() => running.delete(child));
  const stop = async (signal = 'SIGKILL') => {
    child.kill(signal);
    await exited;
  };
  for (const deadline = Date.now() + 90_000; ; await sleep(50)) {
    if (
      await Promise.resolve(output)
        .then(ready)
        .catch(() => false)
    )
      return { pid: child.pid, stop };
    if (!running.has(child) || Date.now() > deadline) {
      await stop();
      throw new Error(`${binary} did not start:\n${output}`);
    }
  }
}
