import { isJsonObject } from '../../../util/json.ts';
import type { HookResult } from '../../../pipeline/plugin.ts';
import { sameJson } from '../../../pipeline/values.ts';
import { defineBuiltin } from '../define.ts';
import { isPartial } from '../shared/partial.ts';
import { configSchema } from './config.ts';
import { rulesForErrors, rulesOf, Shaping } from './shaping.ts';

export const responseShape = defineBuiltin({
  name: 'response_shape',
  description: "Picks, drops and checks the fields of a tool's result.",
  kinds: [],
  hooks: ['tool_post_invoke'],
  config: configSchema,
  create(config) {
    const rules = rulesOf(config);
    const errorRules = rulesForErrors(rules);

    return {
      handlers: {
        tool_post_invoke(payload) {
          if (isPartial(payload.result)) return undefined;
          const isError = isJsonObject(payload.result) && payload.result.isError === true;
          const shaping = new Shaping(isError ? errorRules : rules);
          try {
            const result = shaping.result(payload.result);
            if (shaping.problems.size > 0) return mismatch([...shaping.problems]);
            return sameJson(result, payload.result) ? undefined : { modifiedPayload: { ...payload, result } };
          } catch (error) {
            // A verdict, not an error, so that onError cannot let the result through unshaped.
            if (error instanceof RangeError) return mismatch(['The result is nested too deeply']);
            throw error;
          }
        },
      },
    };
  },
});

function mismatch(errors: string[]): HookResult<never> {
  return {
    continueProcessing: false,
    violation: {
      code: 'RESPONSE_SHAPE_MISMATCH',
      reason: 'Unexpected response shape',
      description: 'The tool result does not have the required shape',
      details: { errors },
      httpStatusCode: 502,
    },
  };
}
