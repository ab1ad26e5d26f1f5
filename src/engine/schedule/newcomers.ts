import { setImmediate as yieldTurn } from 'node:timers/promises';
import { pause } from '../../base/backoff.js';
import type { Scope } from '../../base/scope.js';
import { TextSet } from '../../base/text-set.js';

export interface NewcomersOptions {
  readonly scope: Scope;
  readonly slackMs: number;
  /** The usual time between two checks in this lane. They go no slower. */
  readonly gapMs: number;
  /** Resolves once the check has begun. */
  check(path: string): Promise<void>;
}

/**
 * The paths that a routine listing has met, and that a lane's timetable lacks. Each may be nearly a period old,
 * so they do not wait for their moments, and are spread over the slack.
 */
export class Newcomers {
  readonly #options: NewcomersOptions;
  readonly #paths = new TextSet();
  readonly #sinceMs = performance.now();
  #begun = 0;
  #deadlineMs = 0;
  #underWay = false;

  constructor(options: NewcomersOptions) {
    this.#options = options;
  }

  add(path: string): void {
    this.#paths.add(path);
    this.#proceed();
  }

  /** Call when the timetable has them. After a long listing their moments may have gone by, so all go again. */
  handOver(): void {
    if (performance.now() - this.#sinceMs <= this.#options.slackMs) return;
    this.#begun = 0;
    this.#proceed();
  }

  #proceed(): void {
    this.#deadlineMs = performance.now() + this.#options.slackMs;
    if (this.#underWay) return;
    this.#underWay = true;
    void this.#options.scope.run((stopping) => this.#checkAll(stopping));
  }

  async #checkAll(stopping: AbortSignal): Promise<void> {
    const { check, gapMs } = this.#options;
    for (let atMs = performance.now(); this.#begun < this.#paths.size && !stopping.aborted; ) {
      await check(this.#paths.at(this.#begun++));
      // Lets the rest of a folder's paths come in.
      await yieldTurn();
      const left = this.#paths.size - this.#begun;
      atMs += Math.min((this.#deadlineMs - atMs) / (left + 1), gapMs);
      if (atMs > performance.now()) await pause(atMs - performance.now(), stopping);
    }
    this.#underWay = false;
  }
}
