import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, startHttpServer } from '../test/support/servers.js';
import { changeEntry } from '../test/support/service-client.js';
import { cpuSeconds, firstSweep, median, range, report, timed, until } from './tools.js';

export async function syncs(bench) {
  const vault = await bench.vault();
  await vault.fill(range(10_000).map((n) => `kv/team-${n}/app-1`));
  for (const count of [1000, 10_000]) {
    const manifests = range(count).map((n) =>
      vault.sync(`kv/team-${n}/app-([0-9]+)`, { vault: vault.at(`copies/${count}/${n}/$1`) }, `sync-${n}`),
    );
    let service;
    const readyMs = await timed(async () => {
      service = await bench.serve(manifests);
      await service.reaches(`sync-${count - 1}`, 'Synced', 600_000);
    });
    // This scrapes the metrics, which belongs in the peak.
    await service.drained(600_000);
    const { peak } = service.memory();
    // Each reaches one pattern, which turns it down, so that only matching is measured.
    const entries = range(1000).map((n) => changeEntry(`kv/team-${(n * 7) % count}/other`));
    const ship = async () => {
      for (const _ of range(50)) await service.ship(entries);
      return cpuSeconds(service.pid());
    };
    const before = await ship();
    const micros = (((await ship()) - before) * 1e6) / 50_000;
    report(
      `${count} syncs`,
      `ready in ${(readyMs / 1000).toFixed(1)} s, peak ${peak.toFixed(0)} MB, ${micros.toFixed(0)} µs of CPU a hint`,
    );
    await service.stop();
  }
}

export async function secrets(bench) {
  const vault = await bench.vault();
  for (const count of [10_000, 100_000]) {
    await vault.fill(range(count).map((n) => `kv/${count}/${n % 100}/${n}`));
    const service = await bench.serve([
      vault.sync(`kv/${count}/(.*)`, { vault: vault.at(`copies/${count}/$1`) }),
    ]);
    const lags = [];
    const cpuAtStart = cpuSeconds(service.pid());
    while ((await service.status('bench')).status === 'Initialized') {
      const name = `${count}/live/${lags.length}`;
      await vault.fill([`kv/${name}`]);
      lags.push(
        await timed(() =>
          service.hint(`kv/${name}`).then(() => until(() => vault.admin.read(`copies/${name}`))),
        ),
      );
      await sleep(250);
    }
    const figures = `${(await firstSweep(service)).toFixed(1)} s, peak ${service.memory().peak.toFixed(0)} MB`;
    const micros = ((cpuSeconds(service.pid()) - cpuAtStart) * 1e6) / count;
    report(
      `First sync of ${count} secrets`,
      `${figures}, ${micros.toFixed(0)} µs of CPU a secret, slowest of ${lags.length} live changes ${Math.max(...lags).toFixed(0)} ms`,
    );
    const answers = [];
    for (const n of range(200).map((index) => (index * 7919) % count)) {
      const ask = async () => {
        const { body } = await service.api(`/copies?path=kv/${count}/${n % 100}/${n}`);
        if (body.copies[0].state !== 'current') throw new Error('the copy is not current');
      };
      answers.push(await timed(ask));
    }
    report(
      '  /copies for one path',
      `median ${median(answers).toFixed(1)} ms, slowest of 200 ${Math.max(...answers).toFixed(1)} ms`,
    );
    await service.stop();
  }
}

export async function outage(bench) {
  // Every path exists, so that every hint leaves work that cannot be done.
  const mount = { data: { path: 'kv/', type: 'kv', options: { version: '1' } } };
  const source = bench.keep(
    await startHttpServer(({ url }, response) =>
      response.end(JSON.stringify(url.includes('/sys/') ? mount : { data: { keys: [], a: 'b' } })),
    ),
  );
  const spec = {
    source: { address: source.url, path: 'kv/(.*)' },
    dest: [{ http: { url: `http://127.0.0.1:${await freePort()}/$1` } }],
  };
  const service = await bench.serve([
    { apiVersion: 'vaultsecretsync.lestak.sh/v1alpha1', kind: 'VaultSecretSync', spec },
  ]);
  const figures = [];
  for (const batch of range(1000)) {
    await service.hint(
      range(1000).map((n) => `kv/${batch}/${n}`),
      { kv: 1 },
    );
    if ([99, 499, 999].includes(batch)) {
      await until(async () => (await service.metric('queue_depth')) === 0, 250);
      figures.push(
        `${service.memory().anonymous.toFixed(0)} MB (${service.memory().rss.toFixed(0)} with mapped files)`,
      );
    }
  }
  report('Destination down: memory at 0.1, 0.5 and 1 million hints', figures.join(', '));
  report('  jobs waiting on disk', await service.metric('backlog_jobs'));
}
