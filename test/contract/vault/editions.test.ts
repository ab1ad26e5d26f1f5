// What only Vault Enterprise and OpenBao have, on the stand-in.
import { describe, expect, it } from 'vitest';
import { describeProblem } from '../../../src/base/documents/problem.js';
import { pathsOf } from '../../../src/model/sync.js';
import { startVaultStandIn } from '../../stand-ins/vault/index.js';
import { liveCompiler } from '../../support/compile.js';
import { startForwardProxy } from '../../support/forward-proxy.js';
import { secretDocument, syncManifest } from '../../support/manifests.js';
import { range, scenario, untilTestEnds } from '../../support/scenario.js';
import { vaultAdmin } from '../../support/vault-admin.js';
import { collect } from './production-contract.js';

const { signal } = new AbortController();
const auth = { approle: { secretRef: { name: 'login' } } };

async function compiled(source, options) {
  const { compile } = untilTestEnds(await liveCompiler(options));
  return compile(syncManifest('app', { source, dest: [{ aws: { name: 'a/$1' } }] }, { namespace: 'team' }));
}

describe('namespaces', () => {
  async function withTeam() {
    const world = await scenario();
    const team = vaultAdmin(world.vault, { namespace: 'admin/team-a' });
    await team.mount('kv');
    await team.write('kv/db', { n: '1' });
    await vaultAdmin(world.vault, { namespace: 'admin' }).policy('reader', { 'kv/*': ['read', 'list'] });
    const login = await world.admin.appRole('sync', { token_policies: ['reader'] });
    world.vault.calls.length = 0;
    const logins = () =>
      world.vault.calls.filter(({ path }) => path.endsWith('/login')).map(({ namespace }) => namespace);
    return Object.assign(world, { team, login, logins });
  }

  it('reads a child namespace by path or by name, with one login at the parent, and hears its entries', async () => {
    const { serve, sync, at, toHttp, sent, team, login, logins } = await withTeam();
    const service = await serve([
      secretDocument('login', login),
      sync(toHttp('/path/$1'), { name: 'path', source: at('team-a/kv/(.*)', { namespace: 'admin', auth }) }),
      sync(toHttp('/name/$1'), {
        name: 'name',
        source: at('kv/(.*)', { namespace: 'admin/team-a', loginNamespace: 'admin', auth }),
      }),
    ]);
    await service.hint('kv/db', {
      namespace: 'admin/team-a',
      version: await team.write('kv/db', { n: '2' }),
    });
    const both = ['POST {"n":"1"}', 'POST {"n":"2"}'];
    await expect.poll(() => [sent('/path/db'), sent('/name/db')]).toEqual([both, both]);
    expect(logins()).toEqual(['admin']);
  });

  it('serves a mirror', async () => {
    const { serve, vault, team, login, logins, admin } = await withTeam();
    await admin.policy('reader', { 'kv/*': ['read', 'create', 'update'] });
    const side = (path) => ({
      type: 'vault',
      vault: { addr: vault.url, namespace: 'admin/team-a', loginNamespace: 'admin', path, auth },
    });
    const spec = { source: side('kv/data/db'), destination: side('kv/data/copy') };
    spec.destination.vault.encoding = 'none';
    await serve([
      secretDocument('login', login),
      { apiVersion: 'mirrors.kts.studio/v1alpha2', kind: 'SecretMirror', metadata: { name: 'db' }, spec },
    ]);
    expect([await team.read('kv/copy'), logins()]).toEqual([{ n: '1' }, ['admin']]);
  });

  it("puts a confined manifest's namespace in the path", async () => {
    const { vault } = await withTeam();
    const { sync } = await compiled(
      { namespace: 'admin/team-a', path: 'kv/(.*)' },
      { inCluster: true, env: { VAULT_ADDR: vault.url, VAULT_TOKEN: 'root' } },
    );
    expect((await sync.source.read('kv/db', signal)).fields.get('n')).toBe('1');
    expect(vault.calls.filter(({ headers }) => 'x-vault-namespace' in headers)).toEqual([]);
  });

  it('warns of VAULT_NAMESPACE, and does not use it', async () => {
    const { vault } = await scenario();
    const env = { VAULT_ADDR: vault.url, VAULT_TOKEN: 'root', VAULT_NAMESPACE: 'admin' };
    const { problems, diagnoseSource } = await compiled({ path: 'kv/(.*)' }, { env });
    const named = expect.stringMatching(/VAULT_NAMESPACE.*stores\.vault\.namespace/);
    expect(problems.map(describeProblem)).toEqual([named]);
    expect((await diagnoseSource(signal)).filter(({ state }) => state !== 'ok')).toMatchObject([
      { subject: named },
    ]);
    expect(vault.calls.filter(({ namespace }) => namespace)).toEqual([]);
    expect((await compiled({ path: 'kv/(.*)', namespace: 'root' }, { env })).problems).toEqual([]);
  });
});

it.for(['kv', 'old'])("follows OpenBao's pages in %s", async (mount) => {
  const { vault, admin } = await scenario({ startVault: () => startVaultStandIn({ paginationLimit: 10 }) });
  const paths = range(25)
    .flatMap((n) => [`${mount}/a&b +${n}`, `${mount}/folder ${n}/a`])
    .sort();
  await Promise.all(paths.map((path) => admin.write(path, { n: '1' })));
  const { sync, diagnoseSource } = await compiled({
    address: vault.url,
    token: 'root',
    path: `${mount}/(.*)`,
  });
  expect((await collect(pathsOf(sync, signal))).sort()).toEqual(paths);
  expect((await diagnoseSource(signal)).at(-1).subject).toContain('pages of 10');

  vault.intercept = ({ after }) => (after ? 500 : undefined);
  await expect(collect(pathsOf(sync, signal))).rejects.toMatchObject({ reason: 'Unavailable' });
});

it('lists a folder whose reply is larger than any other may be, and refuses one that is cut short', async () => {
  const { vault } = await scenario();
  const keys = range(70_000).map((n) => `${n}`.padStart(1000, 'x'));
  const body = JSON.stringify({ data: { keys } });
  const { sync } = await compiled({ address: vault.url, token: 'root', path: 'kv/(.*)' });
  vault.intercept = ({ list }) => (list ? { status: 200, body } : undefined);
  const paths = await collect(pathsOf(sync, signal));
  expect([paths.length, paths.every((path, n) => path === `kv/${keys[n]}`)]).toEqual([keys.length, true]);

  vault.intercept = ({ list }) => (list ? { status: 200, body: body.slice(0, 100_000) } : undefined);
  await expect(collect(pathsOf(sync, signal))).rejects.toMatchObject({ reason: 'Unavailable' });
});

it('makes logins and reads through VAULT_PROXY_ADDR', async () => {
  const { vault, admin, serve, sync, toHttp, sent } = await scenario();
  const proxy = untilTestEnds(await startForwardProxy([vault.url]));
  await admin.write('kv/a', { n: '1' });
  await admin.policy('reader', { 'kv/*': ['read'] });
  const login = secretDocument('login', await admin.appRole('sync', { token_policies: ['reader'] }));
  vault.calls.length = 0;
  await serve([login, sync(toHttp('/a'), { source: { address: vault.url, path: 'kv/a', auth } })], {
    env: { VAULT_PROXY_ADDR: proxy.url },
  });
  expect(sent('/a')).toEqual(['POST {"n":"1"}']);
  expect(proxy.asked.length).toBe(vault.calls.length);
});
