import { execFileSync } from 'node:child_process';
import { parseAllDocuments, stringify } from 'yaml';
import { inProject } from '../../scripts/generators/all.js';
import { rigBinary } from '../rig/binaries.js';

/** The objects of release `vault-secret-sync` in namespace `vss`. */
export function renderChart(values = {}) {
  const args = [
    'template',
    'vault-secret-sync',
    inProject('deploy/chart'),
    '--namespace',
    'vss',
    '--values',
    '-',
  ];
  const text = execFileSync(rigBinary('helm'), args, {
    input: stringify(values),
    encoding: 'utf8',
    stdio: 'pipe',
  });
  return parseAllDocuments(text).flatMap((document) => document.toJS() ?? []);
}

/** Everything that the chart's roles grant, as `verb resource`, with the namespace and names that confine it. */
export function chartGrants(values) {
  return renderChart(values).flatMap(({ metadata, rules = [] }) =>
    rules.flatMap(({ resources, verbs, resourceNames }) =>
      resources.flatMap((resource) =>
        verbs.map((verb) => ({ grant: `${verb} ${resource}`, namespace: metadata.namespace, resourceNames })),
      ),
    ),
  );
}
