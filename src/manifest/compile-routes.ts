import { hash } from 'node:crypto';
import { z } from 'zod';
import type { FieldPath } from '../base/documents/problem.js';
import { checkSchema, isRecord } from '../base/documents/schema-check.js';
import { FieldError, SyncError } from '../base/errors.js';
import { trimmed } from '../base/trimmed.js';
import type { Driver } from '../model/driver.js';
import type { PathFilter } from '../model/paths/filters.js';
import type { PathPattern } from '../model/paths/path-pattern.js';
import { fixedStart, type Rewrite } from '../model/paths/rewrite.js';
import { type Route, splitByKey, takesPath } from '../model/sync.js';
import { type Compilation, withDefaults } from './compilation.js';
import { destinationSubject } from './policy/use.js';
import { resourceId } from './resource.js';
import { rewriteFor } from './split.js';
import { manifestFields } from './vault-secret-sync-schema.js';

export interface RouteSource {
  /** As a destination's `store` would name the same place. */
  readonly place: string;
  readonly pattern: PathPattern;
  readonly filter: PathFilter;
}

export interface GivenDestination {
  readonly driver: Driver;
  readonly options: object;
  readonly place: FieldPath;
}

/** The destinations in `spec.dest`: one for each kind's key in an item, and one for its flat fields. */
export function givenDestinations(
  items: readonly Record<string, unknown>[],
  compilation: Compilation,
): GivenDestination[] {
  const { drivers } = compilation.environment;
  return items.flatMap(({ driver: flatKind, ...item }, index) => {
    const place = ['spec', 'dest', index];
    const found = drivers.flatMap((driver): GivenDestination[] => {
      const options = item[driver.kind];
      return isRecord(options) ? [{ driver, options, place: [...place, driver.kind] }] : [];
    });
    const flat = Object.entries(item).filter(([key]) => !drivers.some(({ kind }) => kind === key));
    const driver = drivers.find(({ kind }) => kind === (flatKind ?? 'vault'));
    const fault = (field: FieldPath, message: string): GivenDestination[] => {
      compilation.problems.push({ severity: 'error', field, message });
      return found;
    };
    if (flat.length === 0 && found.length > 0) return found;
    if (!driver || (flat.length === 0 && !flatKind)) {
      return fault(place, `must have one of ${drivers.map(({ kind }) => kind).join(', ')}`);
    }
    // Most likely a field that slipped out of its block, and guessing would send secrets to the wrong place.
    if (found.length > 0 && !flatKind) {
      return fault(
        [...place, flat[0]?.[0] ?? ''],
        `stands beside ${found[0]?.driver.kind}: indent it to go inside`,
      );
    }
    const checked = checkSchema(z.strictObject(manifestFields(driver)), Object.fromEntries(flat), place);
    compilation.problems.push(...(checked.problems ?? []));
    return checked.problems ? found : [...found, { driver, options: checked.data, place }];
  });
}

export function compileDestination(
  { driver, options, place }: GivenDestination,
  compilation: Compilation,
): Route['destination'] | undefined {
  const defaulted = withDefaults(
    options,
    compilation.environment.config.stores[driver.kind],
    driver.alternativeLogins,
  );
  const destination = compilation.at(place, (context) => driver.create(defaulted.options, context));
  if (!destination) return undefined;
  const { kind, credentialFields, alternativeLogins = [] } = driver;
  const judged = compilation.useDestination(destination, {
    ...defaulted.origins,
    field: place,
    needs: destination.needs,
    subject: destinationSubject(kind, defaulted.options, destination.naming),
    section: `stores.${kind}`,
    credentialFields: [...credentialFields, ...alternativeLogins],
  });
  return defaulted.options.granularity === 'key' && judged.layout === 'document'
    ? splitByKey(judged)
    : judged;
}

export function routeId(compilation: Compilation, ...parts: (string | number)[]): string {
  return hash('sha256', JSON.stringify([resourceId(compilation.identity), ...parts]), 'buffer').toString(
    'hex',
    0,
    12,
  );
}

export function compileRoutes(
  given: readonly GivenDestination[],
  source: RouteSource,
  compilation: Compilation,
): Route[] {
  const seen = new Map<string, number>();
  const routes = given.map((entry) => {
    const destination = compileDestination(entry, compilation);
    return (
      destination &&
      compilation.at(entry.place, ({ warn }): Route => {
        const { naming, store } = destination;
        const rewrite = rewriteFor(source.pattern, destination);
        if (rewrite.manyToOne && destination.layout === 'document' && !destination.receivesEach) {
          const wins = destination.merges
            ? 'key by key, the most recently written wins'
            : 'the most recently written wins';
          warn(
            naming.field,
            `every secret that matches goes to this one name, and ${wins}. Put $1 in it for one each`,
          );
        }
        // A made-up path finds most loops. One that only other paths close is refused when they turn up.
        const sample =
          store === source.place ? source.pattern.match(source.pattern.sample() ?? '') : undefined;
        const loop = sample && loopAt(source, destination, sample[0] ?? '', rewrite.name(sample));
        if (loop)
          throw new FieldError(
            naming.field,
            `feeds the sync's own source: ${loop}. Write elsewhere, or filter it out`,
          );

        const shownTemplate = naming.display?.(naming.template) ?? naming.template;
        const key = JSON.stringify([
          source.place,
          store,
          shownTemplate,
          ...(destination.layout === 'split' ? ['split'] : []),
        ]);
        const twins = seen.get(key) ?? 0;
        seen.set(key, twins + 1);
        const label = [
          entry.driver.kind,
          destination.label,
          destination.label.includes(shownTemplate) ? '' : shownTemplate,
        ];
        return {
          id: routeId(compilation, key, twins),
          kind: entry.driver.kind,
          label: label.filter(Boolean).join(' '),
          destination,
          mayConverge: rewrite.mayConverge,
          fansOut: false,
          fixedName: source.pattern.exact || rewrite.manyToOne,
          nameStart: fixedStart(naming.template),
          names: namesBy(source, destination, rewrite.name),
        };
      })
    );
  });
  return trimmed(routes.filter((route) => route !== undefined));
}

/** Made apart from `compileRoutes`, whose whole scope a closure there would keep for as long as the sync runs. */
function namesBy(
  source: RouteSource,
  destination: Route['destination'],
  rewrite: Rewrite['name'],
): Route['names'] {
  return (path) => {
    const captures = source.pattern.match(path);
    if (!captures) return [];
    const name = rewrite(captures);
    const loop = loopAt(source, destination, path, name);
    if (loop) throw new SyncError('InvalidValue', loop);
    return [name];
  };
}

function loopAt(
  source: RouteSource,
  { store, naming }: Route['destination'],
  path: string,
  name: string,
): string | undefined {
  return store === source.place && takesPath(source, naming.normalize?.(name) ?? name)
    ? `${path} would be copied to ${name}, which this sync also reads`
    : undefined;
}
