import type { Request } from 'express';
import { z } from 'zod';
import { check } from '../util/problems.ts';
import type { UserAccess } from './access.ts';
import { invalid } from './failure.ts';

interface Description {
  method: 'get' | 'post' | 'put' | 'delete';
  /** With `{name}` for each of `params`. */
  path: string;
  summary: string;
  params?: z.ZodType;
  query?: z.ZodType;
  body?: z.ZodType;
  reply: z.ZodType;
}

/** One operation. The express route and its entry in the OpenAPI document both follow from it. */
export interface Route extends Description {
  answer(request: Request, access: UserAccess): Promise<unknown>;
}

interface Definition<Params, Query, Body, Reply> extends Description {
  params?: z.ZodType<Params>;
  query?: z.ZodType<Query>;
  body?: z.ZodType<Body>;
  reply: z.ZodType<Reply>;
  answer(input: { params: Params; query: Query; body: Body }, access: UserAccess): Promise<NoInfer<Reply>>;
}

function checked<Value>(schema: z.ZodType<Value> | undefined, input: unknown): Value {
  // A part that the route does not declare is one that it does not read.
  const result = check(schema ?? z.custom<Value>(), input);
  if (!result.ok) throw invalid(result.problems);
  return result.value;
}

export function route<Params, Query, Body, Reply>(definition: Definition<Params, Query, Body, Reply>): Route {
  return {
    ...definition,
    answer(request, access) {
      const params = checked(definition.params, request.params);
      const query = checked(definition.query, request.query);
      return definition.answer({ params, query, body: checked(definition.body, request.body) }, access);
    },
  };
}
