import type { JsonObject } from '../../../util/json.ts';
import type { Violation } from '../../../pipeline/plugin.ts';
import type { Config } from './config.ts';

function violation(code: string, reason: string, description: string, details: JsonObject): Violation {
  return { code, reason, description, details, httpStatusCode: 422, mcpErrorCode: -32_000 };
}

export function tooLong(length: number, key: 'max_chars' | 'max_text_length', config: Config): Violation {
  const description = `Result length ${length} exceeds ${key} ${config[key]}`;
  const details = { length, [key]: config[key], strategy: config.strategy };
  return violation('OUTPUT_LENGTH_VIOLATION', 'Output length out of bounds', description, details);
}

export function tooManyTokens(length: number, tokens: number, config: Config): Violation {
  const { max_tokens, chars_per_token, strategy } = config;
  const description = `Estimated token count ${tokens} exceeds max_tokens ${max_tokens}`;
  const details = { length, token_count: tokens, max_tokens, chars_per_token, strategy };
  return violation(
    'OUTPUT_TOKEN_VIOLATION',
    'Output estimated token count out of bounds',
    description,
    details,
  );
}

export function tooShort(length: number, tokens: number, config: Config): Violation {
  const { min_chars, min_tokens, strategy } = config;
  const description = `Result length ${length} (tokens ${tokens}) below minimum`;
  const details = { length, min_chars, token_count: tokens, min_tokens, strategy };
  return violation('OUTPUT_LENGTH_VIOLATION', 'Output length below minimum', description, details);
}

export function tooManyItems(size: number, { max_structure_size: max_size }: Config): Violation {
  const description = `Structure has ${size} items, exceeding limit of ${max_size}`;
  const details = { size, max_size };
  return violation('STRUCTURE_SIZE_VIOLATION', 'Structure size exceeds security limit', description, details);
}

export function tooDeep(depth: number, { max_recursion_depth: max_depth }: Config): Violation {
  const description = `Nesting depth ${depth} exceeds limit of ${max_depth}`;
  const details = { depth, max_depth };
  return violation(
    'STRUCTURE_DEPTH_VIOLATION',
    'Recursion depth exceeds security limit',
    description,
    details,
  );
}
