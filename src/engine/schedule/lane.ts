import { SyncError } from '../../base/errors.js';
import type { EngineEvent, PassReport } from '../../model/events.js';
import { failureOf } from '../../model/failure.js';
import type { Flows } from '../../model/flows.js';
import type { Route, Sync } from '../../model/sync.js';
import type { PassOutcome } from '../deliver/pass.js';
import type { LaneWork } from './lane-work.js';

/** What all lanes have in common. */
export interface LaneServices {
  readonly flows: Pick<Flows, 'growthFault'>;
  emit(event: EngineEvent): void;
  wake(lane: Lane): LaneWork;
}

/** One route of one running sync. Its slots and queues are made when it has work, and may be given up between. */
export class Lane {
  stopped = false;
  readonly sync: Sync;
  readonly route: Route;
  /** Tells this version of the manifest from any other, on every worker. */
  readonly manifest: string;
  readonly #services: LaneServices;
  #work: LaneWork | undefined;

  constructor(sync: Sync, route: Route, manifest: string, services: LaneServices) {
    this.sync = sync;
    this.route = route;
    this.manifest = manifest;
    this.#services = services;
  }

  /** To be used at once, and not kept. */
  get work(): LaneWork {
    this.#work ??= this.#services.wake(this);
    return this.#work;
  }

  /** A live change is on its way. */
  get busy(): boolean {
    return Boolean(this.#work?.busy);
  }

  /** A call of any job, a sweep's too, shows that a target is not known to be current. */
  get unsettled(): boolean {
    return Boolean(this.#work?.unsettled);
  }

  /** A live or retried job for this target is in memory. */
  isBusyWith(name: string): boolean {
    return Boolean(this.#work?.isBusyWith(name));
  }

  /** A path that can have no name here fails for good, with no pass. */
  namesFor(path: string, onRefused?: (outcome: PassOutcome) => void): readonly string[] {
    const { sync, route } = this;
    const { flows, emit } = this.#services;
    try {
      const names = route.names(path);
      const refused = route.fansOut
        ? undefined
        : names.map((name) => flows.growthFault({ sync, route, path, name })).find(Boolean);
      if (refused) throw new SyncError('InvalidValue', refused);
      return names;
    } catch (error) {
      const report: PassReport = {
        type: 'pass',
        sync: sync.id,
        route: route.id,
        target: '',
        paths: [path],
        changes: [],
        failures: [failureOf(path, error)],
        pending: [],
        sourcesGained: 0,
        remarks: [],
        verified: false,
        sourceSeen: true,
        durationMs: 0,
      };
      emit(report);
      onRefused?.({ report, deferred: [], wantsSweep: false });
      return [];
    }
  }

  /** For the report of a job that was lent to another worker. */
  hear(report: PassReport): void {
    this.#work?.errands?.hear(report);
  }

  /** False while it has work in hand. */
  sleep(): boolean {
    if (this.#work && !this.#work.idle) return false;
    void this.#work?.stop();
    this.#work = undefined;
    return true;
  }

  /** No call is begun after this. Resolves when those in flight have ended, and the rest is in the backlog. */
  async stop(): Promise<void> {
    this.stopped = true;
    await this.#work?.stop();
  }
}
