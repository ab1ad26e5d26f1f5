// Route schemas validate, serialise, and give the OpenAPI document.
import type {} from 'fastify';
import { z } from 'zod';

declare module 'fastify' {
  interface FastifySchema {
    summary?: string;
    description?: string;
  }
}

export const jsonSchema = (schema: z.ZodType, description: string): object => ({
  ...z.toJSONSchema(schema, { target: 'draft-7' }),
  description,
});

export const errorSchema = (description: string): object =>
  jsonSchema(z.object({ error: z.string() }), description);
