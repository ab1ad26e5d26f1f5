import { copyFileSync, rmSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { silentLogger } from '../../../src/base/logger.js';
import { HttpClient } from '../../../src/base/net/http-client.js';
import { startListener } from '../../../src/server/listener.js';
import { jsonSchema } from '../../../src/server/route-schemas.js';
import { makeCertificates } from '../../support/certificates.js';
import { tempFolder } from '../../support/manifests.js';
import { scenario, untilTestEnds } from '../../support/scenario.js';
import { startTestService } from '../../support/service.js';
import { API_TOKEN, EVENTS_TOKEN } from '../../support/service-client.js';

it.for([
  [{ events: { security: { token: undefined } } }, 'anyone could post to /events'],
  [{ api: { token: EVENTS_TOKEN } }, 'must differ'],
  [
    { events: { security: { tls: { certFile: '/nonexistent', keyFile: '/nonexistent' } } } },
    'events.security.tls.cert: cannot read the file: ENOENT',
  ],
  [{ operator: { enabled: false } }, 'needs a shared queue'],
])('refuses to start with %j', ([config, message]) =>
  expect(startTestService({ config })).rejects.toThrow(message),
);

it('keeps each token to its own routes, and the API off without one', async () => {
  const service = untilTestEnds(
    await startTestService({ config: { metrics: { security: { token: 'scraper' } } } }),
  );
  const bare = untilTestEnds(
    await startTestService({
      config: { api: { token: undefined }, events: { security: { enabled: false } } },
    }),
  );
  const asShipper = { headers: { authorization: `Bearer ${EVENTS_TOKEN}` } };
  const replies = [
    [service.api('/configs', asShipper), 401],
    [service.api('/overview', asShipper), 401],
    [service.api('/sync/a/b', { method: 'POST', ...asShipper }), 401],
    [service.ship('', { 'x-vault-secret-sync-token': API_TOKEN }), 401],
    [service.probe('/metrics'), 401],
    [service.probe('/metrics', { headers: { authorization: 'Bearer scraper' } }), 200],
    [service.probe('/healthz'), 200],
    [service.probe('/readyz'), 200],
    [bare.api('/configs'), 404],
    [bare.api('/'), 404],
    [bare.ship('', { 'x-vault-secret-sync-token': '' }), 202],
  ];
  expect(await Promise.all(replies.map(async ([reply]) => (await reply).status))).toEqual(
    replies.map(([, status]) => status),
  );
});

it('starts a manual sync, and says what is wrong with a request for one', async () => {
  const { admin, serve, sync, toHttp, sent } = await scenario();
  const service = await serve([sync(toHttp()), sync(toHttp('/x/$1'), { name: 'paused', suspend: true })]);
  await admin.write('kv/app/a', { n: 1 });
  const post = async (name, body) =>
    (await service.api(`/sync/default/${name}`, { method: 'POST', body })).status;
  expect([
    await post('nope'),
    await post('paused'),
    await post('app', '{"path":"kv/other"}'),
    await post('app', '{"paht":1}'),
    await post('app'),
  ]).toEqual([404, 409, 400, 400, 202]);
  await expect.poll(() => sent('/a')).toHaveLength(1);
});

it('reads the types of query parameters, and names one that is wrong without quoting it', async () => {
  const { serve, sync, toHttp } = await scenario();
  const service = await serve([sync(toHttp()), sync(toHttp('/x/$1'), { name: 'other' })]);
  const fault = async (path, init) => {
    const { status, body } = await service.api(path, init);
    return `${status} ${body.error?.replace('the request is not valid: querystring/', '')}`;
  };
  expect((await service.api('/overview?limit=1&filter=&unknown=x')).body.syncs).toHaveLength(1);
  expect((await service.api('/overview?filter=1234567')).body.syncs).toEqual([]);
  expect((await service.api('/sync/default/app?wait=false', { method: 'POST' })).status).toBe(202);
  expect((await service.api('/sync/default/app?wait=true', { method: 'POST' })).status).toBe(200);
  expect([
    await fault('/overview?limit=0'),
    await fault('/overview?limit=10001'),
    await fault('/overview?limit=1.5'),
    await fault('/overview?limit='),
    await fault('/overview?limit=many'),
    await fault('/overview?filter=a&filter=b'),
    await fault(`/copies?path=${'a'.repeat(4097)}`),
    await fault('/copies?path=kv/a&state=secret'),
    await fault('/sync/default/app?wait=1', { method: 'POST' }),
  ]).toEqual([
    '400 limit must be at least 1',
    '400 limit is over the limit of 10000',
    '400 limit must be a whole number',
    '400 limit must be a number',
    '400 limit must be a number',
    '400 filter must be given only once',
    '400 path is over the limit of 4096 characters',
    '400 state must be current or pending or failed or held or orphaned',
    '400 wait must be true or false',
  ]);
});

it('leaves out of a reply what its schema does not name', async () => {
  const response = {
    200: jsonSchema(z.object({ items: z.array(z.object({ name: z.string() })) }), 'Items.'),
  };
  const options = { section: 'events', host: '127.0.0.1', port: 0, security: {}, logger: silentLogger };
  const listener = await startListener(options, (app) =>
    app.get('/', { schema: { response } }, async () => ({ items: [{ name: 'a', inner: 1 }], outer: 2 })),
  );
  onTestFinished(() => listener.close());
  expect(await (await fetch(listener.url)).json()).toEqual({ items: [{ name: 'a' }] });
});

describe('TLS', () => {
  async function serving(clientAuth, token) {
    const [folder, http] = [tempFolder(), new HttpClient()];
    onTestFinished(() => http.close().then(() => rmSync(folder, { recursive: true })));
    const [ours, other] = [await makeCertificates(folder), await makeCertificates(folder, 'other')];
    const tls = { ca: ours.files.ca, cert: ours.files.serverCert, key: ours.files.serverKey, clientAuth };
    const service = untilTestEnds(
      await startTestService({ config: { events: { security: { token, tls } } } }),
    );
    const post = (client, ca = ours.pem.ca) =>
      http
        .request({
          url: `${service.addresses().url}/events`,
          method: 'POST',
          headers: { authorization: `Bearer ${token}` },
          tls: { ca, cert: client?.pem.clientCert, key: client?.pem.clientKey },
        })
        .then(
          ({ status }) => status,
          () => 'closed',
        );
    return { ours, other, post };
  }

  it.for([
    ['require', undefined, [202, 'closed', 'closed']],
    ['verify', undefined, [202, 'closed', 401]],
    ['verify', 'token', [202, 'closed', 202]],
    ['request', undefined, [202, 401, 401]],
    ['none', 'token', [202, 202, 202]],
  ])(
    'clientAuth %s with token %s, for a trusted, a foreign and no certificate',
    async ([clientAuth, token, expected]) => {
      const { ours, other, post } = await serving(clientAuth, token);
      expect([await post(ours), await post(other), await post(undefined)]).toEqual(expected);
    },
  );

  it('serves a renewed certificate with no restart', async () => {
    const { ours, other, post } = await serving('none', 'token');
    expect(await post(undefined, other.pem.ca)).toBe('closed');
    for (const file of ['serverCert', 'serverKey']) copyFileSync(other.files[file], ours.files[file]);
    await expect.poll(() => post(undefined, other.pem.ca), { interval: 200 }).toBe(202);
  });
});
