import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { builtInDrivers } from '../../../drivers/index.js';
import { normalizeArguments } from '../../../src/cli/program.js';
import { flagOverrides } from '../../../src/config/flag-overrides.js';
import { halvesOf } from '../../../src/config/halves.js';
import { loadConfig } from '../../../src/config/load.js';
import { tempFolder, writeDocuments } from '../../support/manifests.js';

function load(text, env = {}, flags = {}) {
  const folder = tempFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return loadConfig(
    { file: writeDocuments(join(folder, 'config.yaml'), text), env, flags: flagOverrides(flags) },
    builtInDrivers,
  );
}

it('takes flags over the environment over the file', async () => {
  const env = {
    VSS_EVENTS_SECURITY_TOKEN: '123',
    VSS_OPERATOR_WORKERPOOLSIZE: '4',
    VSS_OPERATOR_NAMESPACES: 'a, b',
    VSS_QUEUE_PARAMS_TLS_CA: '/ca.pem',
    VSS_STORES_AWS_TAGS: '{"a":"b"}',
    VSS_METRICS_PORT: '1',
    LOG_LEVEL: 'WARNING',
    VSS_EVENTS_PORT: 'tcp://10.0.0.1:8080',
    VSS_EVENTS_SERVICE_HOST: '10.0.0.1',
  };
  expect(
    await load('event:\n  port: 81\n  dedupe: true\n  security: {token: file}\n', env, { metricsPort: '2' }),
  ).toMatchObject({
    events: { port: 81, security: { token: '123' } },
    operator: { workerPoolSize: 4, namespaces: ['a', 'b'], resyncInterval: '10m' },
    queue: { type: 'embedded', params: { tls: { ca: '/ca.pem' } } },
    stores: { aws: { tags: { a: 'b' } } },
    metrics: { port: 2 },
    log: { level: 'warn' },
  });
});

it.for([
  [
    'log: {}\nevent:\n  securty: {}',
    {},
    'config.yaml:3: events.securty: is not a known field; the nearest is security',
  ],
  ['', { VSS_EVENTS_PROT: '1' }, 'VSS_EVENTS_PROT: is not a config key; the nearest is VSS_EVENTS_PORT'],
  ['', { VSS_EVENTS_PORT: 'eighty' }, 'VSS_EVENTS_PORT: events.port: must be a number'],
  [
    'events:\n  trustedProxies: [nonsense]',
    {},
    'config.yaml:2: events.trustedProxies[0]: must be an address range',
  ],
  ['operator: {resyncInterval: 0s}', {}, 'must be at least 100ms'],
  ['a: 1\n---\nb: 1', {}, 'must be one document'],
])('refuses %j %j', ([text, env, message]) => expect(load(text, env)).rejects.toThrow(message));

it.for([
  ['', {}, { events: true, operator: true }],
  ['events: {enabled: true}', {}, { events: true, operator: false }],
  ['events: {enabled: false}', {}, { events: false, operator: true }],
  ['events: {enabled: true}', { operator: true }, { events: false, operator: true }],
])('chooses the halves for %j %j', async ([text, flags, halves]) =>
  expect(halvesOf(await load(text, {}, flags))).toEqual(halves),
);

it("takes Go's spelling of flags, and bare flags as serve", () => {
  expect(
    normalizeArguments(['-config', 'a.yaml', '-events=true', '-operator=false', '-metrics-port=1']),
  ).toEqual(['serve', '--config', 'a.yaml', '--events', '--metrics-port=1']);
  expect(normalizeArguments(['--help'])).toEqual(['--help']);
});
