import type { HintBatch, Origin } from '../../model/hint.js';
import { type Job, mergeJobs } from '../../model/job.js';
import { PrefixIndex } from '../../model/paths/prefix-index.js';
import { readingsOf } from '../../model/paths/readings.js';
import { TenantTable } from '../../model/paths/tenants.js';
import { takesPath } from '../../model/sync.js';
import { inNamespace } from '../../model/vault-address.js';
import type { Lane } from './lane.js';
import type { Runner } from './runner.js';

/** Turns hints into jobs. It is built anew whenever the set of syncs changes. */
export class Dispatcher {
  readonly tenants: TenantTable;
  readonly #runners: readonly Runner[];
  /** By Vault address, and then by what a matching path must start with, its namespace first. */
  readonly #indexes = new Map<string, PrefixIndex<Runner>>();

  constructor(runners: readonly Runner[]) {
    this.#runners = runners;
    this.tenants = new TenantTable(runners.flatMap(({ sync }) => sync.tenant ?? []));
    for (const runner of runners) {
      const { tenant, pattern, suspended } = runner.sync;
      if (!tenant || suspended) continue;
      const key = tenant.address;
      const index = this.#indexes.get(key) ?? new PrefixIndex<Runner>();
      this.#indexes.set(key, index);
      for (const prefix of pattern.prefixes) index.add(inNamespace(tenant.namespace, prefix), runner);
    }
  }

  runnersOf(vaults: readonly string[]): Runner[] {
    return this.#runners.filter(({ sync }) => sync.tenant && vaults.includes(sync.tenant.address));
  }

  /** Resolves once every job is done or safely stored. */
  async dispatch(vaults: readonly string[], { hints, receivedAtMs }: HintBatch): Promise<void> {
    const jobs = new Map<Lane, Map<string, Job>>();
    for (const hint of hints) {
      for (const vault of vaults) {
        const index = this.#indexes.get(vault);
        if (!index) continue;
        for (const { path: below, onlyOnV1, purges } of readingsOf(hint)) {
          const fromRoot = inNamespace(hint.namespace, below);
          for (const runner of index.find(fromRoot)) {
            const path = fromRoot.slice(inNamespace(runner.sync.tenant?.namespace, '').length);
            if ((onlyOnV1 && runner.sync.source.knownKvVersion(path) === 2) || !takesPath(runner.sync, path))
              continue;
            const pathHint = {
              version: hint.version,
              deleted: hint.deleted,
              purged: hint.deleted && purges,
              onlyOnV1,
            };
            for (const [lane, job] of runner.jobsFor(path, pathHint, receivedAtMs)) {
              const byName = jobs.get(lane) ?? new Map<string, Job>();
              const earlier = byName.get(job.name);
              jobs.set(lane, byName.set(job.name, earlier ? mergeJobs(earlier, job) : job));
            }
          }
        }
      }
    }
    await Promise.all(
      [...jobs].flatMap(([lane, byName]) => [...byName.values()].map((job) => lane.work.offer(job))),
    );
  }
}

/** An origin as a log line may show it. The header is cut down to a host, since anyone can set it. */
export function describeOrigin({ tenant, forwardedFor, peer }: Origin): string {
  const host = tenant && (URL.parse(tenant)?.origin ?? 'that is not a URL').slice(0, 200);
  return [
    host && `X-Vault-Tenant ${host}`,
    forwardedFor && `X-Forwarded-For ${forwardedFor}`,
    `peer ${peer ?? 'unknown'}`,
  ]
    .filter(Boolean)
    .join(', ');
}
