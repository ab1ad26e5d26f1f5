import { execFile, execFileSync } from 'node:child_process';
import { chownSync, existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { tempFolder } from '../support/manifests.js';
import { freePort } from '../support/servers.js';
import { onPath, rigBinary, startProcess } from './binaries.js';

const DEBIAN = '/usr/lib/postgresql';
const program = (name) =>
  onPath(
    name,
    existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, 'bin')) : [],
  ) ?? rigBinary(name);

/** A server with the superuser `admin`, whose password is `admin`. */
export async function startPostgres() {
  const [folder, port] = [tempFolder(), await freePort()];
  // PostgreSQL will not run as root.
  const user = process.getuid() === 0 ? { uid: 65_534, gid: 65_534, cwd: folder } : {};
  if (user.uid) chownSync(folder, user.uid, user.gid);
  writeFileSync(join(folder, 'password'), 'admin');
  execFileSync(
    program('initdb'),
    [
      '-D',
      `${folder}/data`,
      '-U',
      'admin',
      '-A',
      'scram-sha-256',
      `--pwfile=${folder}/password`,
      '--no-sync',
      '--no-locale',
    ],
    user,
  );
  const args = ['-D', `${folder}/data`, '-h', '127.0.0.1', '-p', `${port}`, '-k', folder, '-F'];
  const server = await startProcess(
    program('postgres'),
    args,
    (output) => output.includes('ready to accept'),
    user,
  );
  return {
    port,
    logsIn: ({ username, password }) =>
      promisify(execFile)(
        program('psql'),
        ['-h', '127.0.0.1', '-p', `${port}`, '-U', username, '-w', '-c', 'select 1', 'postgres'],
        { env: { PGPASSWORD: password } },
      ).then(
        () => true,
        () => false,
      ),
    stop: () => server.stop('SIGQUIT').then(() => rmSync(folder, { recursive: true, force: true })),
  };
}
