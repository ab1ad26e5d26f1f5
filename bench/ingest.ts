import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { pack } from 'msgpackr';
import { cpuSeconds, median, post, range, report } from './tools.js';

const BATCH = 1000;
const SETTLE_MS = 117_000;

/** 980 lines of reads and 20 of writes, from BENCH_AUDIT_LOG or else from what this Vault logs now. */
async function realLines(vault) {
  await vault.audit();
  for (const n of range(10)) await vault.fill([`kv/app/${n}`]).then(() => vault.admin.read(`kv/app/${n}`));
  const lines = process.env.BENCH_AUDIT_LOG
    ? readFileSync(process.env.BENCH_AUDIT_LOG, 'utf8').trim().split('\n')
    : vault.auditLines();
  const of = (...operations) =>
    lines.filter(
      (line) =>
        line.length < 4000 &&
        operations.includes(JSON.parse(line).request.operation) &&
        line.includes('"kv/data/'),
    );
  const [reads, writes] = [of('read'), of('create', 'update')];
  return range(BATCH).map((n) => (n % 50 === 0 ? writes[(n / 50) % writes.length] : reads[n % reads.length]));
}

async function entriesPerCpuSecond(server, url, body) {
  const before = cpuSeconds(server.pid());
  let batches = 0;
  for (; cpuSeconds(server.pid()) - before < 1; batches++) await post(url, body);
  return (batches * BATCH) / (cpuSeconds(server.pid()) - before);
}

export async function ingest(bench) {
  const vault = await bench.vault();
  const lines = await realLines(vault);
  // The hints are made durable and matched, and lead to no delivery, which is not ingest.
  const service = await bench.serve([vault.sync('kv/other/(.*)', { vault: vault.at('copies/$1') })]);
  const bare = await bench.baseline('parse-lines');
  await service.reaches('bench');
  await sleep(3000);
  const fresh = service.memory().rss;
  // V8 gives back what start-up left once the process has been quiet, which can take it over a minute.
  await sleep(SETTLE_MS);
  const { rss, anonymous } = service.memory();
  report(
    'Memory, idle: after 3 s, and after 2 minutes',
    `${fresh.toFixed(0)} MB, and ${rss.toFixed(0)} MB (${anonymous.toFixed(0)} without mapped files)`,
  );

  const text = Buffer.from(`${lines.join('\n')}\n`);
  const bodies = {
    lines: text,
    'a JSON array': Buffer.from(`[${lines.join(',')}]`),
    gzip: gzipSync(text),
    msgpack: Buffer.concat(lines.map((line) => pack(JSON.parse(line)))),
    'lines wrapped in log': Buffer.from(lines.map((log) => JSON.stringify({ log })).join('\n')),
  };
  const { url } = service.addresses();
  await entriesPerCpuSecond(bare, bare.url, text);
  for (const [format, body] of Object.entries(bodies)) {
    const { accepted, malformed } = JSON.parse(await post(url, body));
    if (accepted === 0 || malformed > 0) throw new Error(`${format} was misread`);
    await entriesPerCpuSecond(service, url, body);
    const rounds = [];
    for (const _ of range(3))
      rounds.push([
        await entriesPerCpuSecond(service, url, body),
        await entriesPerCpuSecond(bare, bare.url, text),
      ]);
    const [ours, baseline] = [0, 1].map((side) => median(rounds.map((round) => round[side])));
    report(
      `Entries per CPU second, ${format}`,
      `${ours.toFixed(0)} against ${baseline.toFixed(0)}: ${(ours / baseline).toFixed(2)}x`,
    );
  }
  await post(url, Buffer.concat(Array(Math.ceil((256 * 1024 * 1024) / text.length)).fill(text)));
  report('Memory, at the peak of all that and a 256 MiB body', `${service.memory().peak.toFixed(0)} MB`);
}
