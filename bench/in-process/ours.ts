// Hookgate's side of each job in cpex_peer.py.
import { pino } from 'pino';
import { PluginManager } from '../../src/library/plugin-manager.ts';
import type { HookResult } from '../../src/pipeline/plugin.ts';
import { builtinNamed } from '../../src/plugins/builtins/catalog.ts';
import { aContext } from '../../test/support/builtins.ts';
import { contender, type Contender, type Seen } from './contender.ts';

export interface Entry {
  name: string;
  config: object;
}

export interface HookJob {
  type: 'hook';
  plugin: Entry;
  hook: 'tool_pre_invoke' | 'tool_post_invoke';
  inputs: unknown[];
}

export interface ChainJob {
  type: 'chain';
  plugins: Entry[];
  inputs: unknown[];
}

type Answer = HookResult | undefined;

const logger = pino({ enabled: false });
const caller = () => ({ requestId: 'request', user: 'ann', tenantId: 'acme' });
const requestOf = (text: unknown) => ({ name: 'echo', args: { text } });
export const replyOf = (text: unknown) => ({ name: 'echo', result: { content: [{ type: 'text', text }] } });

function seen(result: Answer, payload: object): Seen {
  const final: { args?: unknown; result?: unknown } = result?.modifiedPayload ?? payload;
  return { blocked: result?.continueProcessing === false, output: final.args ?? final.result };
}

export async function ourHook({ plugin, hook, inputs }: HookJob): Promise<Contender> {
  const builtin = builtinNamed(plugin.name)!;
  const host = { name: plugin.name, logger, salt: 'salt', trusted: true };
  const { handlers } = await builtin.create(builtin.config.parse(plugin.config), host);
  const handler = handlers[hook] as (payload: object, context: object) => Answer | Promise<Answer>;
  const context = aContext(caller());
  return contender(
    inputs.map<object>(hook === 'tool_pre_invoke' ? requestOf : replyOf),
    (payload) => handler(payload, context),
    (result, payload) => [seen(result, payload)],
  );
}

export async function startManager(plugins: Entry[]): Promise<PluginManager> {
  const manager = new PluginManager({ plugins }, { logger });
  await manager.initialize();
  return manager;
}

export async function ourChain({ plugins, inputs }: ChainJob): Promise<Contender> {
  const manager = await startManager(plugins);
  return contender(
    inputs.map((text) => ({ request: requestOf(text), reply: replyOf(text) })),
    async ({ request, reply }) => {
      const before = await manager.invokeHook('tool_pre_invoke', request, caller());
      return { before, after: await manager.invokeHook('tool_post_invoke', reply, before.context) };
    },
    ({ before, after }, { request, reply }) => [seen(before, request), seen(after, reply)],
  );
}
