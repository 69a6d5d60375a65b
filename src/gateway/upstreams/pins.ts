import { hash } from 'node:crypto';
import { canonicalJson, type JsonObject } from '../../util/json.ts';

const pins = new WeakMap<JsonObject, string>();

/** A hash of all of a tool's definition that a model or its user is shown. */
export function pinOf(definition: JsonObject): string {
  let pin = pins.get(definition);
  if (pin === undefined) {
    const { name, title, description, inputSchema, outputSchema, annotations } = definition;
    const shown = { name, title, description, inputSchema, outputSchema, annotations };
    pin = `sha256:${hash('sha256', canonicalJson(shown))}`;
    pins.set(definition, pin);
  }
  return pin;
}
