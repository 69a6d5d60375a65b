import { z } from 'zod';
import type { JsonObject } from '../util/json.ts';
import { VERSION } from '../api/resource.ts';
import type { Route } from './route.ts';
import { failure } from './schemas.ts';

function jsonSchema(schema: z.ZodType, io: 'input' | 'output'): z.core.JSONSchema.JSONSchema {
  const { $schema: _dialect, ...converted } = z.toJSONSchema(schema, { io, unrepresentable: 'any' });
  return converted;
}

function parameters(place: 'path' | 'query', schema: z.ZodType | undefined): JsonObject[] {
  if (schema === undefined) return [];
  const { properties = {}, required = [] } = jsonSchema(schema, 'input');
  return Object.entries(properties).map(([name, property]) => ({
    name,
    in: place,
    required: required.includes(name),
    schema: property,
  }));
}

function content(schema: z.ZodType, io: 'input' | 'output'): JsonObject {
  return { 'application/json': { schema: jsonSchema(schema, io) } };
}

function operation({ summary, params, query, body, reply }: Route): JsonObject {
  return {
    summary,
    parameters: [...parameters('path', params), ...parameters('query', query)],
    requestBody: body && { required: true, content: content(body, 'input') },
    responses: {
      200: { description: 'Done.', content: content(reply, 'output') },
      default: { $ref: '#/components/responses/Failure' },
    },
  };
}

export function openApiDocument(routes: readonly Route[]): JsonObject {
  const paths: Record<string, JsonObject> = {};
  for (const each of routes) (paths[each.path] ??= {})[each.method] = operation(each);

  const token = 'A Kubernetes token, or the one in the link that hookgate run prints.';
  const statuses =
    '401: no valid token. 403: not allowed. 404: not there, or not for you to see. ' +
    '409: the name is taken, or something else owns the Gateway. 422: invalid input.';
  return {
    openapi: '3.1.0',
    info: { title: 'Hookgate control plane', version: VERSION },
    security: [{ token: [] }],
    paths,
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer', description: token } },
      responses: { Failure: { description: statuses, content: content(failure, 'output') } },
    },
  };
}
