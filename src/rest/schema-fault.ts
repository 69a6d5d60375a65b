import { LRUCache } from 'lru-cache';
import { messageOf } from '../util/errors.ts';
import type { JsonObject } from '../util/json.ts';
import { compileSchema } from '../plugins/builtins/schema-guard/validator.ts';

// The operator compiles a Gateway whenever any of its members changes, and a schema takes milliseconds.
const schemaFaults = new LRUCache<string, string>({
  maxSize: 4 * 1024 * 1024,
  sizeCalculation: (fault, schema) => fault.length + schema.length,
});

/** Empty if the schema can be used. */
export function schemaFault(schema: JsonObject): string {
  const key = JSON.stringify(schema);
  let fault = schemaFaults.get(key);
  if (fault !== undefined) return fault;
  try {
    compileSchema(schema);
    fault = '';
  } catch (cause) {
    fault = messageOf(cause);
  }
  schemaFaults.set(key, fault);
  return fault;
}
