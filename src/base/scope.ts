import { setMaxListeners } from 'node:events';

/**
 * Tasks that are stopped together. There are several for each sync, and an AbortController takes a kilobyte, so
 * it has one only while a task runs.
 */
export class Scope {
  stopped = false;
  #busy: { readonly controller: AbortController; readonly tasks: Set<Promise<unknown>> } | undefined;

  /** `stopping` is good for as long as the task runs. After `stop` it has aborted before the task begins. */
  run<T>(task: (stopping: AbortSignal) => Promise<T>): Promise<T> {
    this.#busy ??= { controller: abortController(this.stopped), tasks: new Set() };
    const { controller, tasks } = this.#busy;
    const running = task(controller.signal).finally(() => {
      tasks.delete(running);
      if (tasks.size === 0) this.#busy = undefined;
    });
    tasks.add(running);
    return running;
  }

  /** Resolves when the tasks have ended. */
  async stop(): Promise<void> {
    this.stopped = true;
    this.#busy?.controller.abort();
    while (this.#busy) await Promise.allSettled(this.#busy.tasks);
  }
}

/** For any number of listeners. */
export function abortController(aborted = false): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  if (aborted) controller.abort();
  return controller;
}
