// Everything that a program written against a release can name, as sorted lists.
import { readFileSync } from 'node:fs';
import { filesFromSchemas, inProject } from '../../scripts/generators/all.js';
import { buildProgram } from '../../src/cli/program.js';
import * as exported from '../../src/index.js';
import { Metrics } from '../../src/operator/report/metrics.js';

/** Each field of a JSON Schema by its path, and each of its choices as `path=choice`. */
function fieldsIn(schema, path = '') {
  if (typeof schema !== 'object') return [];
  const { properties = {}, items, additionalProperties, anyOf = [], enum: choices = [] } = schema;
  return [
    ...Object.entries(properties).flatMap(([key, field]) => [
      `${path}.${key}`,
      ...fieldsIn(field, `${path}.${key}`),
    ]),
    ...fieldsIn(items, `${path}[]`),
    ...fieldsIn(additionalProperties, `${path}.*`),
    ...anyOf.flatMap((option) => fieldsIn(option, path)),
    ...choices.map((choice) => `${path}=${choice}`),
  ];
}

/** Types leave nothing at run time, so they are read from the text. */
function exportedTypes() {
  const index = readFileSync(inProject('src/index.ts'), 'utf8');
  const whole = [...index.matchAll(/export type \* from '(.*)\.js'/g)].map(([, path]) =>
    readFileSync(inProject(`src/${path}.ts`), 'utf8'),
  );
  return [index, ...whole].flatMap((text) => [
    ...[...text.matchAll(/^export (?:interface|type) (\w+)/gm)].map(([, name]) => name),
    ...[...text.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(([, names]) =>
      names.match(/\w+(?=\s*(,|$))/g),
    ),
  ]);
}

export async function surface() {
  const files = await filesFromSchemas();
  const schema = (name) => JSON.parse(files.get(`schemas/${name}.json`));
  const { bin, exports } = JSON.parse(readFileSync(inProject('package.json'), 'utf8'));
  const { registry, syncs } = new Metrics();
  const lists = {
    flags: buildProgram().commands.flatMap((command) =>
      command.options.map(({ long }) => `${command.name()} ${long}`),
    ),
    routes: Object.entries(schema('openapi').paths).flatMap(([path, methods]) =>
      Object.entries(methods).flatMap(([method, { parameters = [], requestBody, responses }]) =>
        [
          '',
          ...parameters.map(({ name }) => ` ${name}`),
          ...fieldsIn(requestBody?.content?.['application/json']?.schema, ' body'),
          ...fieldsIn(responses[200]?.content?.['application/json']?.schema, ' reply'),
        ].map((detail) => `${method.toUpperCase()} ${path}${detail}`),
      ),
    ),
    config: fieldsIn(schema('config')),
    VaultSecretSync: fieldsIn(schema('vault-secret-sync')),
    SecretMirror: fieldsIn(schema('secret-mirror')),
    metrics: [...registry.getMetricsAsArray(), ...syncs.families]
      .filter(({ name }) => name.startsWith('vault_secret_sync_'))
      .map(({ name, type, labelNames }) => `${type} ${name}{${labelNames}}`),
    exports: [...Object.keys(exported), ...exportedTypes()],
    package: [...Object.entries(bin).map((entry) => entry.join(' ')), ...Object.keys(exports)],
  };
  return Object.fromEntries(Object.entries(lists).map(([what, names]) => [what, [...new Set(names)].sort()]));
}
