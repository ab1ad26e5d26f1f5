import { expect, it } from 'vitest';
import { startMoto } from '../rig/queues.js';
import { startRealVault } from '../rig/vault.js';
import { strictAws } from '../stand-ins/aws.js';
import { startGcpStandIn } from '../stand-ins/gcp.js';
import { startGithubStandIn } from '../stand-ins/github.js';
import { serveVss } from '../support/cli.js';
import { secretDocument } from '../support/manifests.js';
import { scenario, untilTestEnds } from '../support/scenario.js';

it('sends one Vault write to six destinations, and to five when one answers 403', async () => {
  const { admin, serve, sync, toVault, toHttp, receiver } = await scenario({
    startVault: startRealVault,
    startService: serveVss,
  });
  const [aws, gcp, github] = (
    await Promise.all([startMoto().then(strictAws), startGcpStandIn(), startGithubStandIn()])
  ).map(untilTestEnds);
  const manifest = sync([
    toVault('copies/$1'),
    toVault('old-copies/one'),
    {
      aws: {
        name: 'app',
        region: 'us-west-2',
        roleArn: 'arn:aws:iam::123456789012:role/writer',
        replicaRegions: ['us-east-1'],
      },
    },
    { github: { owner: 'acme', repo: 'app' } },
    { gcp: { project: 'project', name: 'app' } },
    toHttp('/app', { headerSecret: 'default/headers', template: '{"{{ .Key }}": "{{ .Value }}"}' }),
  ]);
  const config = {
    events: { socket: { port: 0 } },
    stores: { gcp: { endpoint: gcp.url }, github: { baseUrl: github.url, token: 'github-token' } },
  };
  const service = await serve([manifest, secretDocument('headers', { 'x-key': 'k' })], {
    config,
    env: aws.env,
  });
  await admin.enableSocketAudit(`127.0.0.1:${service.addresses().socketPort}`);
  const held = async () => {
    const texts = [
      await admin.readText('copies/db'),
      await admin.readText('old-copies/one'),
      await aws.held('app', 'us-west-2'),
      gcp.held('app'),
      receiver.requests.at(-1)?.body,
    ];
    return [
      ...texts.map((text) => JSON.parse(text ?? '{}').password),
      github.held('/repos/acme/app/actions').PASSWORD,
    ].join();
  };

  await admin.write('kv/app/db', { password: '1' });
  await expect.poll(held).toBe('1,1,1,1,1,1');
  await service.reaches('app');
  github.fail('denied');
  await admin.write('kv/app/db', { password: '2' });
  await expect.poll(held).toBe('2,2,2,2,2,1');
  expect((await service.reaches('app', 'Denied')).message).toMatch(
    /^github .*acme\/app: kv\/app\/db: GitHub answered 403/,
  );
  await expect
    .poll(async () => (await service.status('app')).destinations.map(({ state }) => state[0]).join(''))
    .toBe('SSSFSS');
});
