// The ingest baseline: split the body into lines, and parse each.
import { createServer } from 'node:http';

const server = createServer((request, response) => {
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', () => {
    for (const line of Buffer.concat(chunks).toString().split('\n')) if (line) JSON.parse(line);
    response.writeHead(202).end('{}');
  });
}).listen(0, '127.0.0.1', () => console.log(server.address().port));
