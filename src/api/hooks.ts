// Every hook is declared here. The types of their payloads are in pipeline/payloads.ts.

/** For each kind of call: the payload's field that names its target, and the field of a condition that lists names. */
export const CALL_KINDS = {
  tool: { nameField: 'name', listedIn: 'tools' },
  prompt: { nameField: 'prompt_id', listedIn: 'prompts' },
  resource: { nameField: 'uri', listedIn: 'resources' },
  agent: { nameField: 'agent_id', listedIn: 'agents' },
} as const;
export type CallKind = keyof typeof CALL_KINDS;

export type FieldType = 'any' | 'name' | 'object' | 'headers' | 'list' | 'list or null' | 'text or null';

export interface HookDefinition {
  /** A tenant's own plugins run before the baseline on `pre` hooks, after it on `post`, and never on `http` or `load`. */
  stage: 'pre' | 'post' | 'http' | 'load' | 'custom';
  kind?: CallKind;
  /** The fields that a plugin may change. */
  writable?: Readonly<Record<string, FieldType>>;
  /** What scanners read: how their messages speak of it, and the role of each field that holds text. */
  text?: { noun: string; roles: Readonly<Record<string, string>> };
  /** It runs before the caller, and so the tenant, is known. */
  isBeforeAuthentication?: boolean;
}

export const HOOK_TABLE = {
  tool_pre_invoke: {
    stage: 'pre',
    kind: 'tool',
    writable: { name: 'name', args: 'object', headers: 'headers' },
    text: { noun: 'tool arguments', roles: { args: 'data' } },
  },
  tool_post_invoke: {
    stage: 'post',
    kind: 'tool',
    writable: { result: 'any' },
    text: { noun: 'tool result', roles: { result: 'toolResult' } },
  },
  prompt_pre_fetch: {
    stage: 'pre',
    kind: 'prompt',
    writable: { args: 'object' },
    text: { noun: 'prompt arguments', roles: { args: 'data' } },
  },
  prompt_post_fetch: {
    stage: 'post',
    kind: 'prompt',
    writable: { result: 'any' },
    text: { noun: 'prompt messages', roles: { result: 'promptResult' } },
  },
  resource_pre_fetch: {
    stage: 'pre',
    kind: 'resource',
    writable: { uri: 'name', metadata: 'object' },
    text: { noun: 'resource request', roles: { uri: 'data', metadata: 'resourceMetadata' } },
  },
  resource_post_fetch: {
    stage: 'post',
    kind: 'resource',
    writable: { content: 'any' },
    text: { noun: 'resource content', roles: { content: 'resource' } },
  },
  agent_pre_invoke: {
    stage: 'pre',
    kind: 'agent',
    writable: {
      agent_id: 'name',
      messages: 'list',
      tools: 'list or null',
      headers: 'headers',
      model: 'text or null',
      system_prompt: 'text or null',
      parameters: 'object',
    },
    text: {
      noun: 'agent request',
      roles: { messages: 'message', system_prompt: 'data', parameters: 'data' },
    },
  },
  agent_post_invoke: {
    stage: 'post',
    kind: 'agent',
    writable: { messages: 'list', tool_calls: 'list or null' },
    text: { noun: 'agent reply', roles: { messages: 'message', tool_calls: 'data' } },
  },
  http_pre_request: { stage: 'http', isBeforeAuthentication: true },
  http_post_request: { stage: 'http' },
  http_auth_resolve_user: { stage: 'http', isBeforeAuthentication: true },
  http_auth_check_permission: { stage: 'http' },
  tool_definition: { stage: 'load', kind: 'tool', writable: {} },
} as const satisfies Record<string, HookDefinition>;

type Table = typeof HOOK_TABLE;
export type HookName = keyof Table;
export const HOOK_NAMES = Object.keys(HOOK_TABLE) as readonly HookName[];

/** The hooks whose definitions have these fields. */
export type HookWith<Fields> = { [Hook in HookName]: Table[Hook] extends Fields ? Hook : never }[HookName];

const DEFINITIONS = new Map<string, HookDefinition>(Object.entries(HOOK_TABLE));
const CUSTOM: HookDefinition = { stage: 'custom' };

/** The library also runs hooks of a program's own. */
export function definitionOf(hook: string): HookDefinition {
  return DEFINITIONS.get(hook) ?? CUSTOM;
}

export function hooksWhere(test: (definition: HookDefinition) => boolean | undefined): HookName[] {
  return HOOK_NAMES.filter((hook) => test(definitionOf(hook)));
}

type CallHook = HookWith<{ stage: 'pre' | 'post' }>;
export const CALL_HOOKS = hooksWhere(({ stage }) => stage === 'pre' || stage === 'post') as CallHook[];

function pairOf(wanted: string): Record<string, HookName> {
  const hooks = CALL_HOOKS.filter((hook) => definitionOf(hook).kind === wanted);
  return Object.fromEntries(hooks.map((hook) => [definitionOf(hook).stage, hook]));
}

/** The pre hook and the post hook of each kind of call. */
export const HOOKS = Object.fromEntries(Object.keys(CALL_KINDS).map((kind) => [kind, pairOf(kind)])) as {
  [Kind in CallKind]: { [Stage in 'pre' | 'post']: HookWith<{ kind: Kind; stage: Stage }> };
};

/** The name of the tool, prompt, resource or agent in a payload. Empty if the hook has none. */
export function nameIn({ kind }: HookDefinition, payload: Readonly<Record<string, unknown>>): string {
  const name = kind && payload[CALL_KINDS[kind].nameField];
  return typeof name === 'string' ? name : '';
}
