// The built service against the real Vault, fed that Vault's own audit log.
import { generateKeyPairSync, sign } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startRealVault } from '../rig/vault.js';
import { auditLines, auditTraffic } from '../support/audit-entries.js';
import { makeCertificates } from '../support/certificates.js';
import { runVss, serveVss } from '../support/cli.js';
import { secretDocument, tempFolder, writeDocuments } from '../support/manifests.js';
import { range, scenario, untilTestEnds } from '../support/scenario.js';
import { freePort } from '../support/servers.js';
import { startShipper } from '../support/shipper.js';
import { vaultAdmin } from '../support/vault-admin.js';

const MARKER = 'MARKER-93b1f0';

function scratch() {
  const folder = tempFolder();
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

async function shipped(manifests, config) {
  const log = join(scratch(), 'audit.log');
  const world = await scenario({ startVault: startRealVault, startService: serveVss });
  const other = untilTestEnds(await startRealVault());
  const copies = vaultAdmin(other);
  await Promise.all([
    copies.mount('copies'),
    world.admin.mount('teams/blue'),
    world.admin.enableFileAudit(log),
    world.admin.auditSyncHeader(),
  ]);
  const toOther = (path, more) => ({ vault: { address: other.url, path, ...more } });
  const service = await world.serve(manifests({ ...world, toOther }), { config });
  const shipper = untilTestEnds(startShipper(log, service));
  const settled = () => shipper.flush().then(() => service.drained());
  return { ...world, copies, service, settled, log };
}

describe("a write in Vault, by way of Vault's audit log", () => {
  it('arrives for create, update, patch, delete, undelete and destroy, at Vault and over HTTP', async () => {
    const { admin, copies, settled, sent } = await shipped(({ sync, toOther, toHttp }) =>
      sync([toOther('copies/$1'), toHttp()]),
    );
    const steps = [
      [() => admin.write('kv/app/db', { a: '1' }), { a: '1' }],
      [() => admin.write('kv/app/db', { a: '2' }), { a: '2' }],
      [() => admin.patch('kv/app/db', { b: '3' }), { a: '2', b: '3' }],
      [() => admin.remove('kv/app/db'), undefined],
      [() => admin.undelete('kv/app/db', 3), { a: '2', b: '3' }],
      [() => admin.destroy('kv/app/db', 3), undefined],
      [() => admin.write('kv/app/db', { a: '4' }), { a: '4' }],
      [() => admin.purge('kv/app/db'), undefined],
    ];
    for (const [step, expected] of steps)
      expect(
        await step()
          .then(settled)
          .then(() => copies.read('copies/db')),
      ).toEqual(expected);
    expect(sent('/db')).toEqual(
      steps.map(([, value]) => (value ? `POST ${JSON.stringify(value)}` : 'DELETE')),
    );
  });

  it('arrives from KV v1, from a mount with a slash, under odd names, and merged', async () => {
    const { admin, copies, settled } = await shipped(({ sync, toOther }) => [
      sync(toOther('copies/$1/$2'), { from: '(kv|old|teams/blue)/(.*)' }),
      sync(toOther('copies/merged', { merge: true }), { name: 'merge', from: 'kv/part' }),
    ]);
    const paths = [
      'kv/café menu #1',
      'kv/100% a+b?c',
      'kv/data/metadata',
      'old/data/looks-like-v2',
      'teams/blue/svc/token',
      'kv/__proto__',
    ];
    await copies.write('copies/merged', { theirs: '1' });
    for (const path of [...paths, 'kv/part']) await admin.write(path, { path });
    await settled();
    for (const path of paths) expect(await copies.read(`copies/${path}`)).toEqual({ path });
    expect(await copies.read('copies/merged')).toEqual({ theirs: '1', path: 'kv/part' });
    await Promise.all([admin.remove('kv/part'), admin.remove('old/data/looks-like-v2')]).then(settled);
    expect([await copies.read('copies/merged'), await copies.read('copies/old/data/looks-like-v2')]).toEqual([
      { theirs: '1' },
      undefined,
    ]);
  });

  it('removes nothing for a denied delete, a deleted old version or an unmount', async () => {
    const { admin, copies, settled, service, sent } = await shipped(({ sync, toOther, toHttp }) =>
      sync([toOther('copies/$1'), toHttp()]),
    );
    for (const n of [1, 2]) await admin.write('kv/app/db', { n }).then(settled);
    expect((await admin.as(await admin.token(['default'])).request('DELETE', 'kv/data/app/db')).status).toBe(
      403,
    );
    await admin.deleteVersions('kv/app/db', 1).then(settled);
    await admin.unmount('kv').then(settled);
    await service.hint('kv/app/db', { operation: 'delete' });
    expect(await service.sync('app')).toMatchObject({ ok: false, deleted: 0 });
    expect([await copies.read('copies/db'), sent('/db').includes('DELETE')]).toEqual([{ n: 2 }, false]);
  });

  it('ends 150 quick writes on the last, never going back, and makes no version for an unchanged value', async () => {
    const { admin, copies, settled, receiver } = await shipped(({ sync, toOther, toHttp }) =>
      sync([toOther('copies/$1'), toHttp()]),
    );
    for (const n of range(150)) await admin.write('kv/app/db', { n });
    await settled();
    const seen = receiver.requests.map(({ body }) => JSON.parse(body).n);
    expect([await copies.read('copies/db'), seen]).toEqual([
      { n: 149 },
      [...new Set(seen)].sort((a, b) => a - b),
    ]);
    const version = await copies.version('copies/db');
    await admin.write('kv/app/db', { n: 149 }).then(settled);
    expect([await copies.version('copies/db'), receiver.requests.length]).toEqual([version, seen.length]);
  });

  it("costs one read and one write for an update, by Vault's own count", async () => {
    const { admin, settled, log } = await shipped(({ sync, toVault }) =>
      sync(toVault(), { from: 'kv/(.*)' }),
    );
    await admin.write('kv/db', { n: 1 }).then(settled);
    const before = readFileSync(log).length;
    await admin.write('kv/db', { n: 2 }).then(settled).then(settled);
    const entries = readFileSync(log)
      .subarray(before)
      .toString()
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const ours = entries.filter(
      ({ type, request }) => type === 'response' && request.headers?.['x-vault-sync'],
    );
    expect(ours.map(({ request }) => `${request.operation} ${request.path}`)).toEqual([
      'read kv/data/db',
      'update copies/data/db',
    ]);
  });

  it('shows a value in no log, status, metric or notice', async () => {
    const { admin, service, receiver, sent } = await shipped(
      ({ sync, toOther, toHttp, receiver }) => [
        sync([toOther('copies/$1'), toHttp('/echo')], { webhooks: [{ url: `${receiver.url}/notice` }] }),
        sync(toOther('copies/fine/$1'), { name: 'fine', webhooks: [{ url: `${receiver.url}/notice` }] }),
      ],
      { log: { level: 'trace', events: true } },
    );
    receiver.answer = ({ path, body }) => ({ status: path === '/echo' ? 500 : 200, body });
    await admin.write('kv/app/db', { password: MARKER });
    await expect.poll(() => sent('/notice')).toHaveLength(2);
    const shown = [
      await service.api('/configs'),
      await service.api('/overview'),
      await service.probe('/metrics'),
    ].map(({ text }) => text);
    expect(sent('/echo')[0]).toContain(MARKER);
    expect([...shown, ...service.logs, ...sent('/notice')].join()).not.toContain(MARKER);
  });
});

it("takes changes from Vault's socket device, with no shipper", async () => {
  const { admin, serve, sync, toHttp, sent } = await scenario({
    startVault: startRealVault,
    startService: serveVss,
  });
  const service = await serve(sync(toHttp()), { config: { events: { socket: { port: 0 } } } });
  await admin.enableSocketAudit(`127.0.0.1:${service.addresses().socketPort}`);
  const wide = Object.fromEntries(range(2000).map((n) => [`key${n}`, 'x']));
  await admin.write('kv/app/wide', wide);
  await expect.poll(() => sent('/wide')).toHaveLength(1);
  await admin.remove('kv/app/wide');
  await expect.poll(() => sent('/wide')[1]).toBe('DELETE');
  expect(await service.metric('ingest_entries_total', { outcome: 'malformed' })).toBe(0);
});

it('takes a 256 MiB chunk, and refuses a compression bomb by naming the limit', async () => {
  const { serve, sync, toHttp } = await scenario({ startService: serveVss });
  const service = await serve(sync(toHttp()));
  const block = Buffer.from(auditLines(auditTraffic(1000)));
  const blocks = Math.ceil((256 * 1024 * 1024) / block.length);
  expect((await service.ship(Buffer.concat(Array(blocks).fill(block)))).body).toEqual({
    accepted: blocks * 10,
    ignored: blocks * 990,
    malformed: 0,
  });
  expect(await service.ship(gzipSync(Buffer.alloc(200 * 1024 * 1024, ' ')))).toMatchObject({
    status: 413,
    text: expect.stringContaining('compression ratio limit'),
  });
});

it('logs in to the real Vault by JWT, as a Kubernetes service account, and by certificate', async () => {
  const folder = scratch();
  const { files, pem } = await makeCertificates(folder);
  const tlsAddress = `127.0.0.1:${await freePort()}`;
  const config = `listener "tcp" {\n address = "${tlsAddress}"\n cluster_address = "127.0.0.1:${await freePort()}"\n tls_cert_file = "${files.serverCert}"\n tls_key_file = "${files.serverKey}"\n}`;
  const { admin, sync, toHttp, at, receiver } = await scenario({
    startVault: () => startRealVault({ config }),
  });
  await Promise.all([admin.policy('reader', { 'kv/data/*': ['read'] }), admin.write('kv/a', { n: 1 })]);

  const keys = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const part = (data) => Buffer.from(JSON.stringify(data)).toString('base64url');
  const now = Math.floor(Date.now() / 1000);
  const unsigned = `${part({ alg: 'RS256' })}.${part({ sub: 'vss', aud: 'vault', iat: now, exp: now + 600 })}`;
  const jwt = `${unsigned}.${sign('sha256', Buffer.from(unsigned), keys.privateKey).toString('base64url')}`;
  writeFileSync(join(folder, 'token'), `${jwt}\n`);
  // The rig's Vault has no Kubernetes method, and a JWT method in its place takes the same request.
  for (const mount of ['jwt', 'kubernetes']) {
    await admin.must('POST', `sys/auth/${mount}`, { type: 'jwt' });
    await admin.must('POST', `auth/${mount}/config`, {
      jwt_validation_pubkeys: keys.publicKey.export({ type: 'spki', format: 'pem' }),
    });
    await admin.must('POST', `auth/${mount}/role/sync`, {
      role_type: 'jwt',
      user_claim: 'sub',
      bound_audiences: 'vault',
      token_policies: 'reader',
    });
  }
  await admin.must('POST', 'sys/auth/cert', { type: 'cert' });
  await admin.must('POST', 'auth/cert/certs/sync', { certificate: pem.ca, token_policies: 'reader' });

  const logins = {
    cert: {
      address: `https://${tlsAddress}`,
      auth: { cert: { secretRef: { name: 'login' } } },
      tls: { ca: files.ca },
    },
    jwt: { auth: { jwt: { secretRef: { name: 'login' }, role: 'sync' } } },
    kubernetes: { role: 'sync' },
    untrusted: { address: `https://${tlsAddress}`, role: 'sync' },
  };
  const manifests = writeDocuments(join(folder, 'syncs.yaml'), [
    secretDocument('login', { jwt, 'tls.crt': pem.clientCert, 'tls.key': pem.clientKey }),
    ...Object.entries(logins).map(([name, login]) =>
      sync(toHttp(`/${name}`), { name, source: at('kv/a', login) }),
    ),
  ]);
  const { stdout } = await runVss(['sync', '--manifests', manifests], {
    cwd: folder,
    env: { VSS_SERVICE_ACCOUNT_TOKEN_FILE: join(folder, 'token') },
  });
  expect(receiver.requests.map(({ path }) => path).sort(), stdout).toEqual(['/cert', '/jwt', '/kubernetes']);
  expect(stdout).toMatch(/untrusted\n.*UNABLE_TO_VERIFY/);
});
