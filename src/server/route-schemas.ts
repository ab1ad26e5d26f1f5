// Route schemas validate, serialise, and give the OpenAPI document.
import type { FastifySchemaCompiler, FastifySerializerCompiler, FastifyServerOptions } from 'fastify';
import { z } from 'zod';
import { checkSchema, isRecord, schemaAt } from '../base/documents/schema-check.js';

declare module 'fastify' {
  interface FastifySchema {
    summary?: string;
    description?: string;
  }
}

const madeFrom = new WeakMap<object, z.ZodType>();

export function jsonSchema(schema: z.ZodType, description: string): object {
  const json = { ...z.toJSONSchema(schema, { target: 'draft-7' }), description };
  madeFrom.set(json, schema);
  return json;
}

export const errorSchema = (description: string): object =>
  jsonSchema(z.object({ error: z.string() }), description);

/** For the parameters in a path or a query. */
const validator: FastifySchemaCompiler<object> = ({ schema: json, url }) => {
  const schema = madeFrom.get(json);
  if (!schema) throw new Error(`the parameters of ${url} need a schema from jsonSchema`);
  return (given: unknown) => {
    const entries = Object.entries(isRecord(given) ? given : {});
    const typed = entries.map(([name, text]) => [name, fromText(text, schemaAt(schema, [name]))]);
    const checked = checkSchema(schema, Object.fromEntries(typed));
    if (!checked.problems) return { value: checked.data };
    const error = checked.problems.map(({ field, message }) => ({
      instancePath: `/${field.join('/')}`,
      message: Array.isArray(Object(given)[field[0] ?? '']) ? 'must be given only once' : message,
      keyword: '',
      schemaPath: '',
      params: {},
    }));
    return { error };
  };
};

function fromText(text: unknown, wanted: z.core.$ZodType | undefined): unknown {
  if (wanted instanceof z.ZodBoolean && (text === 'true' || text === 'false')) return text === 'true';
  if (wanted instanceof z.ZodNumber && typeof text === 'string' && text !== '') return Number(text);
  return text;
}

/** Leaves out what the schema does not name. A manifest with errors may not fit, and is still shown. */
const serializer: FastifySerializerCompiler<object> = ({ schema: json }) => {
  const schema = madeFrom.get(json);
  return (reply: unknown) => JSON.stringify(schema?.safeParse(reply).data ?? reply);
};

type Factories = NonNullable<NonNullable<FastifyServerOptions['schemaController']>['compilersFactory']>;

/** In place of Fastify's own, which load a second schema library, for 5 to 12 MB. Its types know only those. */
export const zodCompilers = {
  buildValidator: () => validator,
  buildSerializer: () => serializer,
} as unknown as Factories;
