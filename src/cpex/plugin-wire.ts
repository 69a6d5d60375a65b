// What a gateway and a CPEX plugin server say to each other, on every transport.
import { z } from 'zod';
import { isJsonObject, plainValue, type JsonObject } from '../util/json.ts';

/** Checks a map without copying it, so that every key survives. */
const object = z.custom<JsonObject>(isJsonObject, 'Expected an object.');
const headers = z.record(z.string(), z.string());

/** Python writes a float as `5.0`, which reaches us as a raw number. */
function spelledAnyhow(schema: z.ZodNumber): z.ZodType<number> {
  return z.preprocess(plainValue, schema);
}

const wireContext = z.object({
  state: object.optional(),
  metadata: object.optional(),
  global_context: z.object({
    request_id: z.string(),
    user: z.union([z.string(), object]).nullish(),
    user_context: object.nullish(),
    tenant_id: z.string().nullish(),
    server_id: z.string().nullish(),
    content_type: z.string().nullish(),
    state: object.optional(),
    metadata: object.optional(),
  }),
});
export type WireContext = z.infer<typeof wireContext>;

export const hookRequest = z.object({
  hook_type: z.string(),
  plugin_name: z.string(),
  payload: object,
  context: wireContext,
});
export type HookRequest = z.infer<typeof hookRequest>;

const wireResult = z.object({
  continue_processing: z.boolean().optional(),
  modified_payload: object.nullish(),
  violation: z
    .object({
      code: z.string(),
      reason: z.string(),
      description: z.string(),
      details: object.nullish(),
      mcp_error_code: spelledAnyhow(z.int()).nullish(),
      http_status_code: spelledAnyhow(z.int()).nullish(),
      http_headers: headers.nullish(),
    })
    .nullish(),
  metadata: object.nullish(),
  retry_delay_ms: spelledAnyhow(z.number().nonnegative()).nullish(),
  http_headers: headers.nullish(),
});
export type WireResult = z.infer<typeof wireResult>;

/** It has a `result` or an `error`. */
export const hookReply = z.object({
  plugin_name: z.string().nullish(),
  result: wireResult.nullish(),
  context: wireContext.nullish(),
  error: z.object({ message: z.string(), code: z.string().nullish() }).nullish(),
});
export type HookReply = z.infer<typeof hookReply>;
