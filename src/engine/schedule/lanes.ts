import { abortController } from '../../base/scope.js';
import type { EngineEvent } from '../../model/events.js';
import type { Flows } from '../../model/flows.js';
import { routeOfLine } from '../../model/lines.js';
import type { Route, Sync } from '../../model/sync.js';
import { type PassContext, runPass } from '../deliver/pass.js';
import type { BacklogDrain } from './backlog-drain.js';
import { Lane, type LaneServices } from './lane.js';
import { LaneWork, type LaneWorkOptions } from './lane-work.js';

/** An idle lane takes 5 KB awake. Past this many, each that wakes sends idle ones to sleep. */
export const LANES_KEPT_AWAKE = 256;

export interface LanesOptions
  extends Pick<LaneWorkOptions, 'backlog' | 'concurrency' | 'pools' | 'poller' | 'emit' | 'onUnreadable'> {
  readonly flows: Flows;
  /** Other workers can take part in sweeps. */
  readonly lends: boolean;
  passContext(sync: Sync, route: Route, stopping: AbortSignal): PassContext;
  needsSweep(id: string): void;
}

/** Makes the lanes of all syncs, and finds them for their lines of the backlog. */
export class Lanes implements LaneServices {
  readonly flows: Flows;
  readonly emit: (event: EngineEvent) => void;
  readonly #options: LanesOptions;
  readonly #byRoute = new Map<string, Lane>();
  /** The longest awake first. */
  readonly #awake = new Set<Lane>();

  constructor(options: LanesOptions) {
    this.flows = options.flows;
    this.emit = options.emit;
    this.#options = options;
  }

  /** Those of a suspended sync take nothing from the backlog. */
  open(sync: Sync, manifest: string): Lane[] {
    const lanes = sync.routes.map((route) => new Lane(sync, route, manifest, this));
    if (!sync.suspended) for (const lane of lanes) this.#byRoute.set(lane.route.id, lane);
    return lanes;
  }

  forget(lanes: readonly Lane[]): void {
    for (const lane of lanes) {
      this.#byRoute.delete(lane.route.id);
      this.#awake.delete(lane);
    }
  }

  drainOf(line: string): BacklogDrain | undefined {
    return this.#byRoute.get(routeOfLine(line))?.work.drains.find((drain) => drain.line === line);
  }

  wake(lane: Lane): LaneWork {
    const { sync, route } = lane;
    const { backlog, concurrency, pools, poller, emit, onUnreadable, lends, passContext, needsSweep } =
      this.#options;
    this.#makeRoom();
    if (!lane.stopped) this.#awake.add(lane);
    const controller = abortController(lane.stopped);
    const context = passContext(sync, route, controller.signal);
    return new LaneWork({
      route,
      controller,
      backlog,
      pools,
      poller,
      emit,
      onUnreadable,
      // The namespaces that a route fans out to are each worker's own view, which may be behind.
      lendsUnder: lends && !route.fansOut ? lane.manifest + context.settingsDigest : undefined,
      concurrency: Math.min(concurrency, route.destination.limits.concurrency ?? Number.POSITIVE_INFINITY),
      inFlight: context.rules.inFlight,
      pass: (job, options) => runPass(context, job, options),
      needsSweep: () => needsSweep(sync.id),
    });
  }

  /** Two for one, so that the number comes down again after a crowd. */
  #makeRoom(): void {
    for (let tries = 0; tries < 2 && this.#awake.size >= LANES_KEPT_AWAKE; tries++) {
      const [oldest] = this.#awake;
      if (!oldest) return;
      this.#awake.delete(oldest);
      if (!oldest.sleep()) this.#awake.add(oldest);
    }
  }
}
