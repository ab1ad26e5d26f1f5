import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { TLSSocket } from 'node:tls';
import fastify, { type FastifyError, type FastifyInstance, type onRequestHookHandler } from 'fastify';
import { errorCode, toSyncError, UsageError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Security } from '../config/security-schema.js';
import { ListenerTls } from './listener-tls.js';
import { zodCompilers } from './route-schemas.js';
import { tokenCheck } from './token-check.js';

/** Longer than the idle limits of common load balancers, so that it is they who close a connection. */
const KEEP_ALIVE_MS = 75_000;
const REQUEST_DEADLINE_MS = 10 * 60_000;
const CLOSE_GRACE_MS = 3000;
const MAX_API_BODY_BYTES = 64 * 1024;

export interface ListenerOptions {
  /** Its section in the config. */
  readonly section: 'events' | 'metrics' | 'operator.webhooks';
  readonly host?: string | undefined;
  readonly port: number;
  readonly security: Security;
  readonly logger: Logger;
}

export interface Listener {
  readonly port: number;
  /** By loopback when it listens on every address. */
  readonly url: string;
  close(): Promise<void>;
}

export function requireToken(token: string): onRequestHookHandler {
  const hasToken = tokenCheck(token);
  return (request, reply, done) => {
    if (hasToken(request.headers)) return done();
    reply
      .code(401)
      .header('www-authenticate', 'Bearer')
      .send({ error: 'send the token in X-Vault-Secret-Sync-Token or as a Bearer token' });
  };
}

export const requireCertificate: onRequestHookHandler = ({ socket }, reply, done) => {
  if (socket instanceof TLSSocket && socket.authorized) return done();
  reply.code(401).send({ error: 'a trusted client certificate is required' });
};

export async function startListener(
  options: ListenerOptions,
  addRoutes: (app: FastifyInstance) => unknown,
): Promise<Listener> {
  const { section, host, port, logger } = options;
  const tls = await ListenerTls.load(options.security.tls, `${section}.security.tls`);
  const timeouts = { keepAliveTimeout: KEEP_ALIVE_MS, requestTimeout: REQUEST_DEADLINE_MS };
  const app = fastify({
    bodyLimit: MAX_API_BODY_BYTES,
    schemaController: { compilersFactory: zodCompilers },
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 253 },
    serverFactory(handler) {
      if (!tls) return createHttpServer(timeouts, handler);
      const server = createHttpsServer({ ...timeouts, ...tls.serverOptions }, handler);
      tls.attach(server, logger);
      return server;
    },
  });
  // Fastify's own replies quote the URL and the body.
  app.setNotFoundHandler((_request, reply) => reply.code(404).send({ error: 'there is no such route here' }));
  app.setErrorHandler((error: FastifyError, request, reply) => {
    const status = error.statusCode ?? 500;
    // What a schema says of a parameter names it, and does not quote it.
    const cause = error.validation ? error.message : errorCode(error);
    if (status < 500) return reply.code(status).send({ error: `the request is not valid: ${cause}` });
    logger.error({ route: request.routeOptions.url, cause: toSyncError(error).message }, 'a request failed');
    // The one status that every shipper retries.
    return reply.code(503).send({ error: 'the service could not handle this; send it again' });
  });
  await addRoutes(app);

  try {
    await app.listen({ port, host: host || '::' }).catch((error: unknown) => {
      if (host || !['EAFNOSUPPORT', 'EADDRNOTAVAIL'].includes(errorCode(error))) throw error;
      return app.listen({ port, host: '0.0.0.0' });
    });
  } catch (error) {
    await app.close();
    throw listenError(section, port, error);
  }
  const address = app.server.address();
  const bound = typeof address === 'object' && address ? address.port : port;
  const shownHost =
    !host || host === '::' || host === '0.0.0.0' ? '127.0.0.1' : host.includes(':') ? `[${host}]` : host;
  return {
    port: bound,
    url: `${tls ? 'https' : 'http'}://${shownHost}:${bound}`,
    async close() {
      const idle = setInterval(() => app.server.closeIdleConnections(), 20);
      const deadline = setTimeout(() => app.server.closeAllConnections(), CLOSE_GRACE_MS);
      await app.close();
      clearInterval(idle);
      clearTimeout(deadline);
    },
  };
}

export function listenError(section: string, port: number, error: unknown): UsageError {
  const code = errorCode(error);
  const cause = code === 'EADDRINUSE' ? 'it is in use' : code;
  return new UsageError(`cannot listen on port ${port}: ${cause}. Set ${section}.port or ${section}.host`);
}
