import { z } from 'zod';
import { check, formatProblem } from '../../util/problems.ts';
import { dereference, UnusableError } from './schema.ts';

// The parts of OpenAPI 3 that become a tool. An `unknown` may be a reference, and is read when it is needed.

const byName = z.record(z.string(), z.unknown());
const content = z.record(
  z.string(),
  z.object({ schema: z.unknown().optional(), encoding: z.unknown().optional() }).nullable(),
);

const servers = z.array(
  z.object({
    url: z.string(),
    variables: z.record(z.string(), z.object({ default: z.coerce.string() })).optional(),
  }),
);
export type Servers = z.infer<typeof servers>;

const security = z.array(byName);
export type Security = z.infer<typeof security>;

export const openApiDocument = z
  .object({
    info: z.object({ title: z.coerce.string().optional() }),
    servers,
    security,
    paths: byName,
    webhooks: byName,
  })
  .partial();
export type OpenApiDocument = z.infer<typeof openApiDocument>;

export const pathItem = z.looseObject({ servers, parameters: z.array(z.unknown()) }).partial();
export type PathItem = z.infer<typeof pathItem>;

export const operation = z
  .object({
    summary: z.string(),
    description: z.string(),
    tags: z.array(z.string()),
    deprecated: z.boolean(),
    parameters: z.array(z.unknown()),
    requestBody: z.unknown(),
    responses: byName,
    callbacks: byName,
    security,
    servers,
  })
  .partial();
export type Operation = z.infer<typeof operation>;

export const parameter = z.object({
  name: z.string(),
  in: z.enum(['path', 'query', 'header', 'cookie']),
  description: z.string().optional(),
  required: z.boolean().optional(),
  style: z.string().optional(),
  explode: z.boolean().optional(),
  schema: z.unknown().optional(),
  content: content.optional(),
});
export type Parameter = z.infer<typeof parameter>;

/** A request body or a response. */
export const message = z.object({ description: z.string(), required: z.boolean(), content }).partial();

export const securityScheme = z.object({
  type: z.string(),
  scheme: z.string().optional(),
  in: z.enum(['header', 'query', 'cookie']).optional(),
  name: z.string().optional(),
});
export type SecurityScheme = z.infer<typeof securityScheme>;

/** Reads one part of the document `root`, through any reference. Throws an `UnusableError`. */
export function read<Value>(schema: z.ZodType<Value>, root: unknown, value: unknown, what: string): Value {
  const checked = check(schema, dereference(root, value), [what]);
  if (checked.ok) return checked.value;
  throw new UnusableError(checked.problems.map(formatProblem).join(' '));
}
