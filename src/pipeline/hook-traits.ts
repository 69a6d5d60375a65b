import type { HookName } from '../api/fields/hooks.ts';
import { isJsonObject, type JsonObject } from '../util/json.ts';

export type FieldCheck = (value: unknown) => boolean;

/** What the pipeline needs to know about a hook. */
export interface HookTraits {
  /** A tenant's own plugins run before the baseline on `pre` hooks, after it on `post`, and never on `http`. */
  stage: 'pre' | 'post' | 'http' | 'custom';
  /** The payload field that names what is called, and the field of a condition that lists such names. */
  subject?: { field: string; listedIn: 'tools' | 'prompts' | 'resources' | 'agents' };
  /** The fields that a plugin may change, each with the check of its type. */
  writable?: Record<string, FieldCheck>;
}

const isAnything: FieldCheck = () => true;
const isText: FieldCheck = (value) => typeof value === 'string';
const isName: FieldCheck = (value) => isText(value) && value !== '';
const isList: FieldCheck = Array.isArray;

export const isHeaders: FieldCheck = (value) => isJsonObject(value) && Object.values(value).every(isText);

function orNull(check: FieldCheck): FieldCheck {
  return (value) => value === null || check(value);
}

const tool = { field: 'name', listedIn: 'tools' } as const;
const prompt = { field: 'prompt_id', listedIn: 'prompts' } as const;
const resource = { field: 'uri', listedIn: 'resources' } as const;
const agent = { field: 'agent_id', listedIn: 'agents' } as const;

const STANDARD: Record<HookName, HookTraits> = {
  tool_pre_invoke: {
    stage: 'pre',
    subject: tool,
    writable: { name: isName, args: isJsonObject, headers: isHeaders },
  },
  tool_post_invoke: { stage: 'post', subject: tool, writable: { result: isAnything } },
  prompt_pre_fetch: { stage: 'pre', subject: prompt, writable: { args: isJsonObject } },
  prompt_post_fetch: { stage: 'post', subject: prompt, writable: { result: isAnything } },
  resource_pre_fetch: { stage: 'pre', subject: resource, writable: { uri: isName, metadata: isJsonObject } },
  resource_post_fetch: { stage: 'post', subject: resource, writable: { content: isAnything } },
  agent_pre_invoke: {
    stage: 'pre',
    subject: agent,
    writable: {
      agent_id: isName,
      messages: isList,
      tools: orNull(isList),
      headers: isHeaders,
      model: orNull(isText),
      system_prompt: orNull(isText),
      parameters: isJsonObject,
    },
  },
  agent_post_invoke: {
    stage: 'post',
    subject: agent,
    writable: { messages: isList, tool_calls: orNull(isList) },
  },
  http_pre_request: { stage: 'http' },
  http_post_request: { stage: 'http' },
  http_auth_resolve_user: { stage: 'http' },
  http_auth_check_permission: { stage: 'http' },
};

const TRAITS = new Map(Object.entries(STANDARD));
const CUSTOM: HookTraits = { stage: 'custom' };

export function traitsOf(hook: string): HookTraits {
  return TRAITS.get(hook) ?? CUSTOM;
}

/** The name of the tool, prompt, resource or agent. Empty if the hook has none. */
export function subjectOf({ subject }: HookTraits, payload: JsonObject): string {
  const name = subject && payload[subject.field];
  return typeof name === 'string' ? name : '';
}
