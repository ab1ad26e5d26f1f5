import type { FastifyInstance, FastifyReply } from 'fastify';
import { z } from 'zod';
import { runSummarySchema } from '../engine/schedule/run-summary.js';
import { MIRROR_KIND } from '../manifest/mirror/schema.js';
import { ownerName, type Resource, resourceId } from '../manifest/resource.js';
import { shownManifestSchema } from '../manifest/status-schema.js';
import { SYNC_KIND } from '../manifest/vault-secret-sync-schema.js';
import { takesPath } from '../model/sync.js';
import type { Operator } from '../operator/operator.js';
import { copiesRoutes } from './copies-routes.js';
import { requireToken } from './listener.js';
import { readBody } from './request-body.js';
import { errorSchema, jsonSchema } from './route-schemas.js';

const syncRequestSchema = z.strictObject({
  path: z.string().max(4096).optional().describe('Sync only this source path, as mount/key.'),
  confirmDeletes: z.boolean().optional().describe('Make the deletes that a sweep would hold back.'),
  confirmCode: z.string().max(64).optional().describe('The same, but only while the hold has this code.'),
});

/** Where both have a manifest of one name, the first is meant. */
const KINDS = [SYNC_KIND, MIRROR_KIND];

const params = jsonSchema(z.object({ namespace: z.string(), name: z.string() }), 'The manifest.');
const kind = z.string().optional().describe('Where a VaultSecretSync and a SecretMirror share the name.');
const refusals = {
  401: errorSchema('api.token is missing or wrong.'),
  404: errorSchema('There is no such manifest.'),
};

interface OneManifest {
  Params: { namespace: string; name: string };
  Querystring: { kind?: string; wait?: boolean };
}

/** `/configs` and `/sync`, and the routes about copies. */
export async function apiRoutes(
  app: FastifyInstance,
  { operator, token }: { operator: Operator; token: string },
): Promise<void> {
  app.addHook('onRequest', requireToken(token));
  app.addHook('onSend', async (_request, reply) => void reply.header('cache-control', 'no-store'));
  // `curl -d` calls JSON a form, and a bare POST has no body at all.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'string' }, (_request, body, done) => done(null, body));
  app.register(copiesRoutes, { operator });

  const view = (resource: Resource): object => ({ ...resource.shown, status: operator.status(resource.id) });
  const find = (
    { namespace, name }: OneManifest['Params'],
    wantedKind: string | undefined,
  ): Resource | undefined =>
    (wantedKind === undefined ? KINDS : [wantedKind])
      .map((kind) => operator.board.state(resourceId({ kind, namespace, name }))?.resource)
      .find((resource) => resource?.namespace === namespace && resource.name === name);
  const refuse = (reply: FastifyReply, status: number, error: string): FastifyReply =>
    reply.code(status).send({ error });

  app.get(
    '/configs',
    {
      schema: {
        summary: 'List the manifests, with their status',
        response: {
          200: jsonSchema(z.object({ items: z.array(shownManifestSchema) }), 'By namespace and name.'),
          401: refusals[401],
        },
      },
    },
    async () => ({
      items: operator
        .resources()
        .sort((a, b) => (ownerName(a) < ownerName(b) ? -1 : 1))
        .map(view),
    }),
  );

  app.get<OneManifest>(
    '/configs/:namespace/:name',
    {
      schema: {
        summary: 'Get one manifest, with its status',
        params,
        querystring: jsonSchema(z.object({ kind }), 'Options.'),
        response: { 200: jsonSchema(shownManifestSchema, 'The manifest.'), ...refusals },
      },
    },
    async (request, reply) => {
      const resource = find(request.params, request.query.kind);
      return resource ? view(resource) : refuse(reply, 404, 'there is no such manifest');
    },
  );

  app.post<OneManifest>(
    '/sync/:namespace/:name',
    {
      config: { optionalBody: jsonSchema(syncRequestSchema, 'Options.') },
      schema: {
        summary: 'Sync now',
        description: 'Sweeps the sync, and rewrites the destinations that cannot be read back.',
        params,
        querystring: jsonSchema(
          z.object({ kind, wait: z.boolean().optional().describe('Answer with the outcome.') }),
          'Options.',
        ),
        response: {
          200: jsonSchema(runSummarySchema, 'With wait=true: the run succeeded.'),
          202: jsonSchema(z.object({ started: z.literal(true) }), 'The run has begun.'),
          400: errorSchema('The body is not valid, or the sync does not take the path.'),
          ...refusals,
          409: errorSchema('The sync is suspended, or its manifest has errors.'),
          503: errorSchema('This process is a standby.'),
          502: jsonSchema(runSummarySchema, 'With wait=true: something failed, or deletes were held back.'),
        },
      },
    },
    async (request, reply) => {
      const resource = find(request.params, request.query.kind);
      if (!resource) return refuse(reply, 404, 'there is no such manifest');
      if (operator.standingBy) return refuse(reply, 503, 'this process is a standby; ask the leader');
      const runner = operator.runner(resource.id);
      if (!runner) return refuse(reply, 409, 'the manifest has errors; see its status');
      if (runner.sync.suspended) return refuse(reply, 409, 'the sync is suspended');
      const body = readBody(syncRequestSchema, request.body);
      if ('error' in body) return refuse(reply, 400, body.error);
      const path = body.data.path?.replace(/^\/+/, '');
      if (path && !takesPath(runner.sync, path))
        return refuse(reply, 400, 'the sync does not take that path');

      const run = path
        ? runner.syncPath(path)
        : runner.sweeper.sweep({
            force: true,
            confirmDeletes: body.data.confirmDeletes,
            confirmCode: body.data.confirmCode,
          });
      if (!request.query.wait) return reply.code(202).send({ started: true });
      const summary = await run;
      return reply.code(summary.ok ? 200 : 502).send(summary);
    },
  );
}
