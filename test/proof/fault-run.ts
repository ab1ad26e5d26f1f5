// Real processes, the real Vault and its own audit log, under one fault after another. Sweeps are ten minutes
// apart, so apart from those at a start, only hints and retries can bring a change.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startNats, startRedis, startSqs } from '../rig/queues.js';
import { startRealVault } from '../rig/vault.js';
import { serveVss } from '../support/cli.js';
import { secretDocument, tempFolder } from '../support/manifests.js';
import { startShipper } from '../support/shipper.js';
import { seeded } from './oracle.js';
import { DESTINATION_FAULTS, setStage } from './stage.js';

export const STORES = { embedded: undefined, redis: startRedis, nats: startNats, sqs: startSqs };
const KEYS = Array.from({ length: 200 }, (_, index) => `listed/${index}`);
const SETTLE_MS = 120_000;

export async function faultRun(store, changes, seed) {
  const [random, folder, vault, server] = [
    seeded(seed),
    tempFolder(),
    await startRealVault(),
    await STORES[store]?.(),
  ];
  const stage = await setStage(vault, seeded(seed + 1));
  const { admin, oracle } = stage;
  await admin.policy('sync', {
    'kv/*': ['read', 'list'],
    'copies/*': ['create', 'read', 'update', 'delete'],
  });
  const login = secretDocument('login', await admin.appRole('sync', { token_policies: ['sync'] }));
  await Promise.all([admin.auditSyncHeader(), admin.enableFileAudit(join(folder, 'audit.log'))]);

  const manifests = [
    login,
    stage.manifest('listed', { auth: { approle: { secretRef: { name: 'login' } } } }),
  ];
  const serve = (...args) =>
    serveVss({ manifests, args, config: { queue: server?.queue }, env: server?.env, keepLogs: false });
  const workers = await Promise.all(
    !server ? [serve()] : server.wipe ? [serve('--operator'), serve('--operator')] : [serve('--operator')],
  );
  const events = server ? await serve('--events') : workers[0];
  const shipper = startShipper(join(folder, 'audit.log'), events);
  const limitFiles = (size) => execFileSync('prlimit', [`--pid=${workers[0].pid()}`, `--fsize=${size}:`]);
  let [made, orphans] = [0, 0];

  // Each begins a fault, and returns the way to end it.
  const crash = (service) => async () => (await service.kill()) && service.start;
  const faults = {
    ...Object.fromEntries(
      DESTINATION_FAULTS.map((fault) => [
        `a destination that ${fault}`,
        () => Object.assign(stage, { fault }) && (() => Object.assign(stage, { fault: undefined })),
      ]),
    ),
    ...Object.fromEntries(workers.map((worker, index) => [`kill -9 of worker ${index + 1}`, crash(worker)])),
    ...(server && {
      'kill -9 of the events half': crash(events),
      'a restart of the queue server': () => server.down().then(() => server.up),
    }),
    'a sealed Vault': () =>
      admin
        .seal()
        .then(() => sleep(1000))
        .then(admin.unseal)
        .then(() => () => {}),
    'a revoked token': () =>
      admin.must('POST', 'sys/leases/revoke-prefix/auth/approle/login').then(() => () => {}),
    // No file of the process can grow or be written, as on a full disk. With a shared ledger it has none.
    ...(!server?.wipe && { 'a full disk': () => limitFiles(1) && (() => limitFiles('unlimited')) }),
    async 'lost data'() {
      await (server?.wipe
        ? server.down().then(server.wipe)
        : workers[0].kill().then(() => rmSync(workers[0].dataDir, { recursive: true })));
      return async () => {
        await (server?.wipe ? server.up() : workers[0].start());
        await shipper.flush();
        const liveOnesLost = () => oracle.lost().some((entry) => oracle.source.get(entry.split(' ')[1]).live);
        for (const deadline = Date.now() + SETTLE_MS; liveOnesLost() && Date.now() < deadline; )
          await sleep(100);
        await workers[0].sync('listed');
        orphans += oracle.excuseOrphans();
      };
    },
  };

  async function changeSome() {
    for (const end = made + Math.ceil(changes / Object.keys(faults).length / 2); made < end; made++)
      await stage.change(random.pick(KEYS));
  }
  try {
    const lost = [];
    let verdict;
    // Judged after each fault, or the sweep after a later crash would cover up what an earlier fault lost.
    for (const [name, begin] of Object.entries(faults)) {
      await changeSome();
      const end = await begin();
      await changeSome();
      await sleep(500);
      await end();
      await shipper.flush();
      verdict = await stage.verdict(SETTLE_MS);
      lost.push(...verdict.lost.map((entry) => `${entry} after ${name}`));
    }
    return { changes: made, faults: Object.keys(faults).length, orphans, verdict: { ...verdict, lost } };
  } finally {
    await shipper.stop();
    await Promise.all([events, ...workers, stage, vault, server].map((part) => part?.stop()));
    rmSync(folder, { recursive: true, force: true });
  }
}
