import { z } from 'zod';
import { isJsonObject, type JsonObject } from '../util/json.ts';
import { invalidResult } from './edits.ts';
import { withOriginalDigits } from './numbers.ts';
import type { HookResult } from './plugin.ts';
import { copyJson } from './values.ts';

const object = z.custom<JsonObject>(isJsonObject, 'Expected an object');
const headers = z.record(z.string(), z.string());

const hookResult = z
  .strictObject({
    continueProcessing: z.boolean(),
    modifiedPayload: z.unknown(),
    violation: z.strictObject({
      code: z.string(),
      reason: z.string(),
      description: z.string(),
      details: object.optional(),
      mcpErrorCode: z.int().optional(),
      httpStatusCode: z.int().optional(),
      httpHeaders: headers.optional(),
    }),
    metadata: object,
    retryDelayMs: z.number().nonnegative(),
    httpHeaders: headers,
    modifiedExtensions: z
      .looseObject({
        http: z.object({ headers }),
        security: z.looseObject({ labels: z.array(z.string()).optional() }),
        delegation: z.object({ chain: z.array(object) }),
        custom: object,
      })
      .partial(),
  })
  .partial();

/**
 * Checks what a user's code returned, so that a misspelt block is an error rather than a pass. It is copied,
 * so that the plugin cannot change it later, and its edit gets back the digits of `payload`.
 */
export function checkedResult(returned: unknown, payload: JsonObject): HookResult {
  const parsed = hookResult.safeParse(returned);
  if (parsed.success) {
    const result = copyJson(parsed.data);
    result.modifiedPayload &&= withOriginalDigits(result.modifiedPayload, payload);
    return result;
  }
  const [issue] = parsed.error.issues;
  const field = issue?.path[0];
  if (field !== undefined) throw invalidResult(`"${String(field)}" has the wrong shape.`);
  throw invalidResult(`return nothing, or an object with only ${hookResult.keyof().options.join(', ')}.`);
}
