import { z } from 'zod';
import { isJsonObject } from '../../../util/json.ts';

/** A config value that maps names to settings. zod would drop the name `__proto__`, and its rule, unnoticed. */
export function nameMap<Value extends z.ZodType>(value: Value): z.ZodType<Record<string, z.output<Value>>> {
  return z.preprocess(
    (input, context) => {
      if (isJsonObject(input) && Object.hasOwn(input, '__proto__')) {
        context.addIssue({ code: 'custom', message: 'The name __proto__ cannot be used here. Remove it.' });
      }
      return input;
    },
    z.record(z.string(), value),
  );
}
