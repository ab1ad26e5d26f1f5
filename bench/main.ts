// `npm run bench` runs every measurement, and `npm run bench -- ingest lag` some. It needs Linux and the rig.
import { cpus } from 'node:os';
import { mirror, resources } from './cluster.js';
import { copying } from './copying.js';
import { outage, secrets, syncs } from './growth.js';
import { ingest } from './ingest.js';
import { lag, socket } from './lag.js';
import { routine } from './routine.js';
import { million, sizes } from './sizes.js';
import { Bench } from './tools.js';
import { sharedSweep, workers } from './workers.js';

const MEASUREMENTS = {
  ingest,
  lag,
  copying,
  socket,
  routine,
  sizes,
  million,
  syncs,
  secrets,
  outage,
  resources,
  mirror,
  workers,
  'shared-sweep': sharedSweep,
};
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(MEASUREMENTS);
const unknown = chosen.find((name) => !Object.hasOwn(MEASUREMENTS, name));
if (unknown)
  throw new Error(`there is no measurement ${unknown}: choose from ${Object.keys(MEASUREMENTS).join(', ')}`);

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}`);
for (const name of chosen) {
  const bench = new Bench();
  await MEASUREMENTS[name](bench).finally(() => bench.stop());
}
process.exit(0);
