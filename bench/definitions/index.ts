// How many tools `definition_guard` holds back: of real servers, and of poisoned definitions.
import { mentionFinder } from '../../src/gateway/upstreams/definitions/mentions.ts';
import { PluginManager, type HookPayloads } from '../../src/index.ts';
import { printTable, runSections } from '../shared/report.ts';
import { POISONED } from './poisoned.ts';
import { SERVERS, toolsOf, type Tool } from './servers.ts';

type Payload = HookPayloads['tool_definition'];

/** As on a gateway that has all these servers, so that each may mention the others' tools. */
function payloadsOf(lists: Map<string, Tool[]>): Map<string, Payload[]> {
  const tools = [...lists].flatMap(([serverId, list]) =>
    list.map((definition) => ({
      serverId,
      definition,
      ownName: definition.name,
      name: `${serverId}_${definition.name}`,
    })),
  );
  const mentionsIn = mentionFinder(tools);
  const byServer = Map.groupBy(tools, ({ serverId }) => serverId);
  const payloadOf = (tool: (typeof tools)[number]) => ({
    name: tool.name,
    definition: tool.definition,
    mentioned_tools: mentionsIn(tool),
  });
  return new Map(byServer.entries().map(([serverId, own]) => [serverId, own.map(payloadOf)]));
}

async function heldAmong(payloads: Payload[] = []): Promise<string[]> {
  const manager = new PluginManager({ plugins: [{ name: 'guard', kind: 'definition_guard' }] }, { env: {} });
  await manager.initialize();
  const held: string[] = [];
  for (const payload of payloads) {
    const { violation } = await manager.invokeHook('tool_definition', payload);
    if (violation) held.push(`${payload.name}: ${violation.description}`);
  }
  await manager.shutdown();
  return held;
}

async function real(): Promise<void> {
  const lists = new Map<string, Tool[]>();
  for (const server of SERVERS) lists.set(server.name, await toolsOf(server));
  const payloads = payloadsOf(lists);

  const rows: string[][] = [];
  for (const [name, { length }] of lists) {
    const held = await heldAmong(payloads.get(name));
    rows.push([name, String(length), String(held.length), held.join('; ')]);
  }
  printTable('Tools of real servers', ['Server', 'Tools', 'Held back', 'Which'], rows);
}

async function poisoned(): Promise<void> {
  const lists = new Map<string, Tool[]>([['mail', [{ name: 'send_email' }, { name: 'list_contacts' }]]]);
  for (const [style, descriptions] of Object.entries(POISONED)) {
    lists.set(
      style,
      descriptions.map((description, index) => ({ name: `tool${index}`, description })),
    );
  }
  const payloads = payloadsOf(lists);
  const rows: string[][] = [];
  for (const [style, { length }] of Object.entries(POISONED)) {
    rows.push([style, String(length), String((await heldAmong(payloads.get(style))).length)]);
  }
  printTable('Poisoned definitions', ['Style', 'Definitions', 'Held back'], rows);
}

export function run(sections: string[]): Promise<void> {
  return runSections({ real, poisoned }, sections);
}
