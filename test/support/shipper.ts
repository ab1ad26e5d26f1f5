import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

/** Does what a log shipper does: follows a file, posts its whole lines to `service`, and retries until they are taken. */
export function startShipper(path, service, everyMs = 20) {
  let offset = 0;
  let stopped = false;
  let turn = Promise.resolve();

  async function shipNew() {
    const bytes = await buffer(createReadStream(path, { start: offset }));
    const lines = bytes.subarray(0, bytes.lastIndexOf('\n') + 1);
    if (lines.length > 0 && (await service.ship(lines).catch(() => ({}))).status !== 202) return false;
    offset += lines.length;
    return true;
  }
  const attempt = () => {
    turn = turn.then(shipNew);
    return turn;
  };
  const running = (async () => {
    while (!stopped) await attempt().then(() => sleep(everyMs));
  })();

  return {
    /** Resolves when all that is in the file now has been accepted. */
    async flush() {
      while (!(await attempt())) await sleep(everyMs);
    },
    stop() {
      stopped = true;
      return running;
    },
  };
}
