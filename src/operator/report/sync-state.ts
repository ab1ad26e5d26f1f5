import type { Resource } from '../../manifest/resource.js';
import type { EngineEvent, Failure, HeldDeletes, LaneSwept, PassReport } from '../../model/events.js';
import { RouteState } from './route-state.js';

export type SyncEvent = Exclude<EngineEvent, { type: 'heard' }>;

/** What is known of one version of one sync, from the engine's events. */
export class SyncState {
  readonly resource: Resource;
  readonly routes: ReadonlyMap<string, RouteState>;
  /** How many secrets the sync takes: as a sweep counted, with the changes since. */
  secrets: number | undefined;
  whyEmpty: string | undefined;
  sourceSeen = false;
  /** What the sync wrote was removed on request, and no sweep has put it back. */
  emptied = false;
  lastSyncAtMs: number | undefined;
  /** The first error in a later version of the manifest, which is not running. */
  brokenEdit: string | undefined;

  constructor(resource: Resource, previous?: SyncState) {
    this.resource = resource;
    this.routes = new Map(resource.sync?.routes.map((route) => [route.id, new RouteState(route)]));
    this.lastSyncAtMs = previous?.lastSyncAtMs;
    for (const [id, state] of this.routes) {
      const before = previous?.routes.get(id);
      [state.lastChangeAtMs, state.lastLagMs] = [before?.lastChangeAtMs, before?.lastLagMs];
    }
  }

  /** Each lane's sweep has ended, so nothing is left unlooked at. */
  get swept(): boolean {
    for (const { lastSweep } of this.routes.values()) if (!lastSweep) return false;
    return this.routes.size > 0;
  }

  get listingFailure(): Failure | undefined {
    for (const { lastSweep } of this.routes.values()) if (lastSweep?.failure) return lastSweep.failure;
    return undefined;
  }

  get held(): HeldDeletes | undefined {
    for (const { lastSweep } of this.routes.values()) if (lastSweep?.held) return lastSweep.held;
    return undefined;
  }

  get inConflict(): boolean {
    return [...this.routes.values()].some(({ failing }) =>
      [...failing.values()].some(({ failures }) => failures.some(({ reason }) => reason === 'Conflict')),
    );
  }

  get failing(): boolean {
    if (this.listingFailure || this.held) return true;
    for (const route of this.routes.values()) if (route.failing.size > 0) return true;
    return false;
  }

  /** Whether status would say anything new after this report, but for the time. */
  isNews(report: PassReport): boolean {
    const { changes, failures, pending, remarks, sourcesGained, sourceSeen } = report;
    if (changes.length + failures.length + pending.length + remarks.length > 0) return true;
    const firstSeen = sourceSeen && !this.sourceSeen;
    return firstSeen || sourcesGained !== 0 || Boolean(this.routes.get(report.route)?.maySettle(report));
  }

  take(event: SyncEvent): void {
    if (event.type === 'pass') this.#takePass(event);
    else if (event.type === 'laneSwept') this.#takeSweep(event);
    else if (event.type === 'removedEverything') this.emptied = !this.resource.sync?.dryRun;
  }

  #takePass(report: PassReport): void {
    const { sync } = this.resource;
    const route = this.routes.get(report.route);
    route?.take(report, Boolean(sync?.dryRun));
    this.sourceSeen ||= report.sourceSeen;
    // Every route meets the same sources, so one counts for all.
    if (
      this.secrets !== undefined &&
      route?.route === sync?.routes[0] &&
      !route?.route.fansOut &&
      !this.emptied
    )
      this.secrets = Math.max(0, this.secrets + report.sourcesGained);
    if (this.swept && report.sourceSeen && report.pending.length === 0 && !this.failing)
      this.lastSyncAtMs = Date.now();
  }

  #takeSweep(event: LaneSwept): void {
    this.routes.get(event.route)?.swept(event);
    if (event.failure) return;
    this.emptied = false;
    if (this.secrets === undefined || event.route === this.resource.sync?.routes[0]?.id)
      [this.secrets, this.whyEmpty] = [event.secrets, event.whyEmpty];
    if (this.swept && !this.failing && !this.sourceNotFound) this.lastSyncAtMs = Date.now();
  }

  /** An exact path that has never existed. */
  get sourceNotFound(): boolean {
    const { sync, sourceMissing } = this.resource;
    if (sourceMissing) return sourceMissing();
    if (!sync?.pattern.exact || this.sourceSeen) return false;
    return sync.filter(sync.pattern.text) === undefined;
  }
}
