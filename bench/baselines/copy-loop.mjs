// The copying baseline: read and write each secret, 16 at a time. Prints the milliseconds taken.
import { call } from './call.mjs';

const [vault, from, to, count] = process.argv.slice(2);
const startedAt = performance.now();
const names = JSON.parse(await call(`${vault}/v1/kv/metadata/${from}?list=true`, 'GET')).data.keys.slice(
  0,
  Number(count),
);

async function work() {
  for (let name = names.pop(); name; name = names.pop()) {
    const { data } = JSON.parse(await call(`${vault}/v1/kv/data/${from}/${name}`, 'GET')).data;
    await call(`${vault}/v1/copies/data/${to}/${name}`, 'POST', JSON.stringify({ data }));
  }
}
await Promise.all(Array.from({ length: 16 }, work));
console.log(performance.now() - startedAt);
