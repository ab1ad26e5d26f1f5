import { decodeBase64 } from '../../base/base64.js';
import { FieldError, SyncError } from '../../base/errors.js';
import { type Fields, fromBytes, type Value } from '../../base/value.js';
import { compileRegex } from '../../model/paths/regex.js';
import { payloadFromBytes } from '../../model/payload.js';
import type { Shape } from '../../model/sync.js';
import type { Template } from '../../model/template.js';

export interface TransformSpec {
  readonly exclude?: readonly string[] | undefined;
  readonly include?: readonly string[] | undefined;
  readonly base64Decode?: readonly string[] | undefined;
  readonly output?: 'auto' | 'text' | undefined;
  readonly rename?: readonly { readonly from: string; readonly to: string }[] | undefined;
}

interface Templates {
  readonly template?: Template | undefined;
  readonly keyTemplate?: Template | undefined;
}

const REGEX_CHARACTERS = /[[\](){}+*?|^$\\]/;

const UNCHANGED: Shape = ({ fields, traits }) =>
  traits ? { kind: 'fields', fields, traits } : { kind: 'fields', fields };

export function compileTransforms(
  spec: TransformSpec = {},
  { template, keyTemplate }: Templates = {},
): Shape {
  if (Object.keys(spec).length === 0 && !template && !keyTemplate) return UNCHANGED;
  if (spec.output === 'text' && !template)
    throw new FieldError('output', 'needs a template to print the text');
  if (keyTemplate && !keyTemplate.uses('Key'))
    throw new FieldError('keyTemplate', 'must use .Key, or every key would get one name');
  const encoded = keyMatcher(spec, 'base64Decode');
  const excluded = keyMatcher(spec, 'exclude');
  const included = keyMatcher(spec, 'include');
  const renames = spec.rename ?? [];

  const reshape = (source: Fields): Fields => {
    if (!excluded && !included && renames.length === 0) return source;
    const fields = new Map([...source].filter(([key]) => !excluded?.(key) && (included?.(key) ?? true)));
    // All at once, so that two keys can swap names.
    const moved = renames.flatMap((rename) => {
      const value = fields.get(rename.from);
      return value === undefined ? [] : [{ ...rename, value }];
    });
    for (const { from } of moved) fields.delete(from);
    for (const { to, value } of moved) fields.set(to, value);
    return fields;
  };

  return ({ fields: source, traits }) => {
    let fields = reshape(source);
    if (encoded)
      fields = new Map([...fields].map(([key, value]) => [key, encoded(key) ? decoded(key, value) : value]));
    if (keyTemplate) fields = renamedBy(keyTemplate, fields);
    if (template) {
      const bytes = template.render(fields);
      return spec.output === 'text' ? { kind: 'raw', bytes } : payloadFromBytes(bytes);
    }
    if (fields.size === 0 && source.size > 0) {
      throw new SyncError('InvalidValue', 'transforms.include and transforms.exclude leave no key to write');
    }
    return traits ? { kind: 'fields', fields, traits } : { kind: 'fields', fields };
  };
}

function decoded(key: string, value: Value): Value {
  const bytes = typeof value === 'string' ? decodeBase64(value) : undefined;
  if (bytes) return fromBytes(bytes);
  throw new SyncError('InvalidValue', `key ${key} is not base64, and transforms.base64Decode lists it`);
}

function renamedBy(keyTemplate: Template, fields: Fields): Fields {
  const givenAs = new Map<string, string>();
  const renamed = new Map<string, Value>();
  for (const [key, value] of fields) {
    // A YAML block adds a line break that no one means as part of a name.
    const name = keyTemplate
      .render(new Map([['Key', key]]))
      .toString()
      .replace(/\r?\n$/, '');
    if (name === '') throw new SyncError('InvalidValue', `transforms.keyTemplate gives key ${key} no name`);
    if (givenAs.has(name))
      throw new SyncError(
        'InvalidValue',
        `transforms.keyTemplate gives keys ${givenAs.get(name)} and ${key} one name, ${name}`,
      );
    givenAs.set(name, key);
    renamed.set(name, value);
  }
  return renamed;
}

/** A plain word is an exact key, so that `include: [user]` does not let `superuser_password` out. */
function keyMatcher(
  spec: TransformSpec,
  list: 'include' | 'exclude' | 'base64Decode',
): ((key: string) => boolean) | undefined {
  const entries = spec[list] ?? [];
  if (entries.length === 0) return undefined;
  const keys = new Set(entries);
  const regexes = entries.flatMap((text, index) =>
    REGEX_CHARACTERS.test(text) ? [compileRegex(text, [list, index])] : [],
  );
  return (key) => keys.has(key) || regexes.some((regex) => regex.matcher(key).find());
}
