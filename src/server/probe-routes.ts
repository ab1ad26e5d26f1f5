import { Readable } from 'node:stream';
import type { FastifyInstance, FastifyReply, onRequestHookHandler } from 'fastify';
import type { Metrics } from '../operator/report/metrics.js';

export interface ProbeRouteOptions {
  readonly metrics: Metrics;
  /** For `/metrics` alone: a kubelet's probes carry no credential. */
  readonly guards: readonly onRequestHookHandler[];
  /** Each gives the reasons why not. */
  unhealthy(): string[];
  unready(): string[];
}

const probeSchema = (summary: string): object => {
  const outcome = (description: string): object => ({
    description,
    type: 'object',
    required: ['ok', 'reasons'],
    properties: { ok: { type: 'boolean' }, reasons: { type: 'array', items: { type: 'string' } } },
  });
  return { summary, response: { 200: outcome('Yes.'), 503: outcome('No, for these reasons.') } };
};

/** `/metrics`, `/healthz` and `/readyz`. */
export async function probeRoutes(
  app: FastifyInstance,
  { metrics, guards, unhealthy, unready }: ProbeRouteOptions,
): Promise<void> {
  const answer = (reply: FastifyReply, reasons: string[]): FastifyReply =>
    reply.code(reasons.length === 0 ? 200 : 503).send({ ok: reasons.length === 0, reasons });

  app.get('/healthz', { schema: probeSchema('Whether the watches and the queue are moving') }, (_, reply) =>
    answer(reply, unhealthy()),
  );
  app.get('/readyz', { schema: probeSchema('Whether the service can take events') }, (_, reply) =>
    answer(reply, unready()),
  );
  app.get(
    '/metrics',
    {
      onRequest: [...guards],
      schema: {
        summary: 'Prometheus metrics',
        response: { 200: { description: 'In the text format.', type: 'string' } },
      },
    },
    async (_request, reply) =>
      reply.type(metrics.registry.contentType).send(Readable.from(await metrics.scrape())),
  );
}
