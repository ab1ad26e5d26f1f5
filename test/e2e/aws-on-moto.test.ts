import { expect, it } from 'vitest';
import { awsContract } from '../contract/drivers/aws-contract.js';
import { startMoto } from '../rig/queues.js';
import { strictAws } from '../stand-ins/aws.js';
import { scenario, untilTestEnds } from '../support/scenario.js';

awsContract('moto', startMoto);

it('assumes a role once, and moves a secret to another KMS key', async () => {
  const { serve, sync, admin } = await scenario();
  const aws = untilTestEnds(await strictAws(await startMoto()));
  const manifest = (encryptionKey) =>
    sync({ aws: { name: 'role/$1', roleArn: 'arn:aws:iam::123456789012:role/writer', encryptionKey } });
  await Promise.all([admin.write('kv/app/a', { n: 1 }), admin.write('kv/app/b', { n: 2 })]);
  const service = await serve(manifest('alias/first'), { env: aws.env });
  expect([await aws.held('role/a'), aws.actions.filter((action) => action === 'AssumeRole').length]).toEqual([
    '{"n":1}',
    1,
  ]);
  service.setManifests([manifest('alias/second')]);
  await expect
    .poll(async () => (await aws.call('DescribeSecret', { SecretId: 'role/a' })).KmsKeyId)
    .toBe('alias/second');
});
