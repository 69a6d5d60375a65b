import { randomInt } from 'node:crypto';
import { z } from 'zod';
import { isJsonObject, plainValue, type JsonObject } from '../../util/json.ts';
import { defineBuiltin } from './define.ts';
import { nameMap } from './shared/name-map.ts';
import { isPartial } from './shared/partial.ts';

const retries = z.int().min(0).max(10);
const milliseconds = z.int32().min(1);
const statuses = z.array(z.int32());

const overrideSchema = z
  .strictObject({
    max_retries: retries,
    backoff_base_ms: milliseconds,
    max_backoff_ms: milliseconds,
    retry_on_status: statuses,
    jitter: z.boolean(),
    check_text_content: z.boolean(),
  })
  .partial();

type Policy = Required<z.infer<typeof overrideSchema>>;

const configSchema = z
  .strictObject({
    max_retries: retries
      .default(2)
      .describe("Retries after the first attempt. The Gateway's `pipeline.maxToolRetries` caps it."),
    backoff_base_ms: milliseconds
      .default(200)
      .describe('The wait before the first retry. It doubles for each.'),
    max_backoff_ms: milliseconds.default(5000).describe('The longest wait.'),
    retry_on_status: statuses
      .default([429, 500, 502, 503, 504])
      .describe('The values of `status_code` that are worth a retry.'),
    jitter: z.boolean().default(true).describe('Waits a random time, from 1 ms to the full wait.'),
    check_text_content: z
      .boolean()
      .default(false)
      .describe('Looks for a failure in JSON text too, when a result has no `structuredContent`.'),
    tool_overrides: nameMap(overrideSchema)
      .default({})
      .describe('Any of the keys above, by the exact name of a tool.'),
  })
  .superRefine((config, context) => {
    const check = ({ backoff_base_ms, max_backoff_ms }: Policy, path: string[]): void => {
      if (max_backoff_ms >= backoff_base_ms) return;
      const message = `max_backoff_ms (${max_backoff_ms}) must be at least backoff_base_ms (${backoff_base_ms}).`;
      context.addIssue({ code: 'custom', path, message });
    };
    check(config, ['max_backoff_ms']);
    for (const [tool, override] of Object.entries(config.tool_overrides)) {
      check({ ...config, ...override }, ['tool_overrides', tool]);
    }
  });

export const retryWithBackoff = defineBuiltin({
  name: 'retry_with_backoff',
  description: 'Repeats a tool call that failed, with exponential backoff.',
  kinds: [
    'cpex_retry_with_backoff.RetryWithBackoffPlugin',
    'cpex_retry_with_backoff.retry_with_backoff.RetryWithBackoffPlugin',
    'plugins.retry_with_backoff.retry_with_backoff.RetryWithBackoffPlugin',
  ],
  hooks: ['tool_post_invoke', 'resource_post_fetch'],
  config: configSchema,
  create(config) {
    const overrides = Object.entries(config.tool_overrides);
    const policies = new Map(overrides.map(([tool, override]) => [tool, { ...config, ...override }]));
    const { max_retries, backoff_base_ms, max_backoff_ms, retry_on_status } = config;

    return {
      handlers: {
        tool_post_invoke({ name, result }, { attempt }) {
          if (isPartial(result)) return undefined;
          const policy = policies.get(name) ?? config;
          const failures = isRetriable(result, policy) ? attempt + 1 : 0;
          const retryDelayMs = failures > 0 && failures <= policy.max_retries ? delayMs(attempt, policy) : 0;
          const outcome = { retry_count: failures, retry_delay_ms: retryDelayMs };
          return { retryDelayMs, metadata: { retry_with_backoff: outcome } };
        },
        resource_post_fetch: () => ({
          metadata: {
            retry_policy: {
              max_retries,
              backoff_base_ms,
              max_backoff_ms,
              retry_on_status: [...retry_on_status],
            },
          },
        }),
      },
    };
  },
});

/** Never 0, which would mean no retry. */
function delayMs(attempt: number, policy: Policy): number {
  const ceiling = Math.min(policy.max_backoff_ms, policy.backoff_base_ms * 2 ** attempt);
  return policy.jitter ? randomInt(1, ceiling + 1) : ceiling;
}

function isRetriable(result: unknown, policy: Policy): boolean {
  if (!isJsonObject(result)) return false;
  const { isError, structuredContent, content } = result;

  if (isError === true) {
    const status = statusOf(structuredContent);
    return status === undefined || policy.retry_on_status.includes(status);
  }
  if (structuredContent !== undefined && structuredContent !== null) {
    return reportsFailure(structuredContent, policy);
  }
  if (!policy.check_text_content || !Array.isArray(content)) return false;
  return content.some((block) => reportsFailure(jsonIn(block), policy));
}

function reportsFailure(body: unknown, policy: Policy): boolean {
  if (isJsonObject(body) && body.isError === true) return true;
  const status = statusOf(body);
  return status !== undefined && policy.retry_on_status.includes(status);
}

function statusOf(body: unknown): number | undefined {
  const status = isJsonObject(body) ? plainValue(body.status_code) : undefined;
  return typeof status === 'number' && status === (status | 0) ? status : undefined;
}

function jsonIn(block: unknown): JsonObject | undefined {
  if (!isJsonObject(block) || block.type !== 'text' || typeof block.text !== 'string') return undefined;
  if (!/^\s*\{/.test(block.text)) return undefined;
  try {
    return JSON.parse(block.text) as JsonObject;
  } catch {
    return undefined;
  }
}
