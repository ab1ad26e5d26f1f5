// The lag baseline: parse the entry, read Vault, post the secret.
import { createServer } from 'node:http';
import { call } from './call.mjs';

const [vault, destination] = process.argv.slice(2);

const server = createServer((request, response) => {
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', async () => {
    const { path } = JSON.parse(Buffer.concat(chunks).toString()).request;
    const read = call(`${vault}/v1/${path}`, 'GET');
    response.writeHead(202).end('{}');
    await call(destination, 'POST', JSON.stringify(JSON.parse(await read).data.data), {});
  });
}).listen(0, '127.0.0.1', () => console.log(server.address().port));
