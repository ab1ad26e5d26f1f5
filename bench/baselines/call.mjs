import { Agent, request } from 'node:http';

const agent = new Agent({ keepAlive: true });

/** The least that an HTTP call can be. Resolves with the reply's text. */
export const call = (url, method, body, headers = { 'x-vault-token': 'root' }) =>
  new Promise((resolve, reject) => {
    request(url, { method, agent, headers }, (reply) => {
      const chunks = [];
      reply.on('data', (chunk) => chunks.push(chunk));
      reply.on('end', () =>
        reply.statusCode < 300
          ? resolve(Buffer.concat(chunks).toString())
          : reject(new Error(`${url}: ${reply.statusCode}`)),
      );
    })
      .on('error', reject)
      .end(body);
  });
