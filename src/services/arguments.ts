import { z } from 'zod';
import { check, formatProblem } from '../util/problems.ts';
import { ServiceError } from './contract.ts';

/** A key, a name or a pattern. Halves of a surrogate pair would all be stored as one character. */
export const shortText = z
  .string()
  .min(1)
  .max(512)
  .refine((text) => text.isWellFormed(), 'Write well-formed Unicode.');

/** Plugins are not trusted to keep to the types. */
export function argument<Value>(name: string, schema: z.ZodType<Value>, value: unknown): Value {
  const checked = check(schema, value, [name]);
  if (checked.ok) return checked.value;
  throw new ServiceError('invalid', checked.problems.map(formatProblem).join(' '));
}

export function jsonText(name: string, value: unknown, maxBytes: number): string {
  let text: string | undefined;
  try {
    text = JSON.stringify(value);
  } catch {
    // A cycle or a BigInt, which is reported below.
  }
  if (text === undefined) throw new ServiceError('invalid', `${name}: Give a JSON value.`);
  if (Buffer.byteLength(text) <= maxBytes) return text;
  throw new ServiceError('limit', `${name}: As JSON it may take ${maxBytes} bytes. Shorten or split it.`);
}
