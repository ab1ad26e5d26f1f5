import { setTimeout as sleep } from 'node:timers/promises';
import { startKube } from '../test/rig/kube.js';
import { inParallel, median, range, report, timed, until } from './tools.js';

const SYNCS = '/apis/vaultsecretsync.lestak.sh/v1alpha1/namespaces/default/vaultsecretsyncs';
const secretsIn = (namespace) => `/api/v1/namespaces/${namespace}/secrets`;

export async function resources(bench) {
  const [vault, kube] = [await bench.vault(), bench.keep(await startKube())];
  await vault.fill(range(1000).map((n) => `kv/app/${n}`));
  await kube.call('POST', secretsIn('default'), {
    metadata: { name: 'login' },
    stringData: { token: 'root' },
  });
  const auth = { token: { secretRef: { name: 'login' } } };
  await inParallel(range(1000), (n) =>
    kube.call(
      'POST',
      SYNCS,
      vault.sync(`kv/app/${n}`, { vault: { ...vault.at(`copies/${n}`), auth } }, `sync-${n}`),
    ),
  );
  let service;
  const readyMs = await timed(async () => {
    service = await bench.serve(undefined, { env: { KUBECONFIG: kube.kubeconfig, VAULT_ADDR: vault.url } });
    await until(
      async () =>
        (await kube.call('GET', SYNCS)).items.every(({ status }) => status?.conditions[0].status === 'True'),
      1000,
    );
  });
  report(
    '1000 resources, from start until all are Ready',
    `${(readyMs / 1000).toFixed(1)} s, peak ${service.memory().peak.toFixed(0)} MB`,
  );

  await sleep(15_000);
  const before = service.memory().rss;
  for (const n of range(100))
    await kube.call('POST', secretsIn('default'), {
      metadata: { name: `large-${n}` },
      stringData: { a: 'x'.repeat(1e6) },
    });
  await sleep(3000);
  report(
    'Memory before and after 100 unrelated Secrets of 1 MB',
    `${before.toFixed(0)} MB, ${service.memory().rss.toFixed(0)} MB`,
  );
}

export async function mirror(bench) {
  const kube = bench.keep(await startKube());
  await inParallel(range(500), (n) => kube.addNamespace(`team-${n}`));
  await kube.call('POST', secretsIn('default'), { metadata: { name: 'bench' }, stringData: { n: 'first' } });
  await kube.apply({
    apiVersion: 'mirrors.kts.studio/v1alpha2',
    kind: 'SecretMirror',
    metadata: { name: 'bench' },
    spec: { destination: { namespaces: ['team-'] } },
  });
  const service = await bench.serve(undefined, { env: { KUBECONFIG: kube.kubeconfig } });
  await service.reaches('bench');
  const holdAll = async (n) =>
    (await kube.call('GET', '/api/v1/secrets')).items.filter(({ data }) => data.n === btoa(n)).length === 501;
  const times = [];
  for (const n of ['1', '2', '3']) {
    times.push(
      await timed(() =>
        kube
          .call('PATCH', `${secretsIn('default')}/bench`, { stringData: { n } })
          .then(() => until(() => holdAll(n), 200)),
      ),
    );
    await service.drained();
  }
  report('A change to one Secret reaches 500 namespaces', `${(median(times) / 1000).toFixed(1)} s`);
}
