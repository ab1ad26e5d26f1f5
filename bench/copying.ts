import { changeEntry } from '../test/support/service-client.js';
import { firstSweep, median, range, report, timed, until } from './tools.js';

const SECRETS = 3000;
const ROUNDS = 5;

export async function copying(bench) {
  const vault = await bench.vault();
  const paths = range(SECRETS).map((n) => `kv/app/${n}`);
  await vault.fill(paths);
  const loop = async (to, count) => (await bench.baseline('copy-loop', vault.url, 'app', to, count)).printed;
  const rounds = [];
  let service;
  for (const round of range(ROUNDS)) {
    await service?.stop();
    const baseline = await loop(`loop-${round}`, SECRETS);
    service = await bench.serve([vault.sync('kv/app/(.*)', { vault: vault.at(`copies/ours-${round}/$1`) })]);
    rounds.push([(await firstSweep(service)) * 1000, baseline]);
  }
  const [ours, baseline] = [0, 1].map((side) => median(rounds.map((round) => round[side])));
  report(
    `First sync of ${SECRETS} secrets, Vault to Vault`,
    `${ours.toFixed(0)} ms against ${baseline.toFixed(0)} ms: ${(ours / baseline).toFixed(2)}x`,
  );

  const hundred = paths.slice(0, 100);
  await vault.fill(hundred, 1);
  const batch = await timed(async () => {
    await service.ship(hundred.map((path) => changeEntry(path)));
    await until(async () => (await service.status('bench')).ready, 10);
  });
  report(
    '100 updates in one batch',
    `${batch.toFixed(0)} ms, and the bare loop ${(await loop('loop-0', 100)).toFixed(0)} ms`,
  );

  await vault.audit();
  const callsDuring = async (task) => {
    const before = vault.auditLines().length;
    await task().then(() => service.drained());
    const calls = vault
      .auditLines()
      .slice(before)
      .map((line) => JSON.parse(line))
      .filter(({ type, request }) => type === 'response' && request.headers?.['x-vault-sync']);
    return {
      all: calls.length,
      writes: calls.filter(({ request }) => !['read', 'list'].includes(request.operation)).length,
    };
  };
  const update = await callsDuring(() => vault.fill([paths[0]], 2).then(() => service.hint(paths[0])));
  report('Vault calls for one update', update.all);
  const sweep = await callsDuring(() => service.sync('bench'));
  report(
    'Vault calls per secret in a sweep that finds no change',
    `${(sweep.all / SECRETS).toFixed(2)}, with ${sweep.writes} writes in all`,
  );
}
