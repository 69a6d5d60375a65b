import type { HeaderMark } from '../../mcp/param-headers.ts';
import { objectAt } from '../../mcp/protocol.ts';
import type { JsonObject } from '../../util/json.ts';
import type { Target } from '../target.ts';
import type { Hold } from './definitions/hold.ts';
import { LIST_NAMES, LISTS, type ListName } from './mcp/listing.ts';
import { marksOf, type Upstream } from './mcp/upstream.ts';
import type { OutboundCall, Outcome } from './outbound.ts';
import { pinOf } from './pins.ts';
import { fitsTemplate, nearestTo } from './resource-routing.ts';
import type { SourcedTool } from './tool-source.ts';

/** A tool, prompt or resource that /mcp offers. */
export interface McpTarget extends Target<'tool' | 'prompt' | 'resource'> {
  upstream?: Upstream;
  /** Puts the server's own name into `params`, and sends them. It never rejects. */
  send(method: string, params: JsonObject, call: OutboundCall): Promise<Outcome>;
  errorResult?: SourcedTool['errorResult'];
}

export interface Entry extends McpTarget {
  /** The name on its server. */
  ownName: string;
  /** As its server gave it. */
  definition: JsonObject;
  marks: readonly HeaderMark[];
  isFor?: SourcedTool['isFor'];
}

/** An upstream, as one revision offers it. */
export interface Member {
  upstream: Upstream;
  /** With its closing underscore, if it is not empty. */
  prefix: string;
  offersTool(name: string): boolean;
  /** If set, only tools with these hashes are offered. */
  pins?: ReadonlyMap<string, string>;
}

/** Why the plugins on `tool_definition` hold a tool back, if they do. */
export type HoldOn = (tool: UpstreamEntry) => Hold | undefined;

type UpstreamEntry = Entry & { serverId: string };
type Lists = Record<ListName, Map<string, Entry>>;

/** What one endpoint offers, by the names that it uses. While an upstream is down, no other can take over its names. */
export class Catalogue {
  readonly lists: Lists = {
    tools: new Map(),
    prompts: new Map(),
    resources: new Map(),
    resourceTemplates: new Map(),
  };
  readonly members: readonly Member[];
  /** By upstream: the names that it does not get, because they were taken. */
  readonly clashes = new Map<string, string[]>();
  /** By upstream that has pins: the own names of the tools that do not match them. */
  readonly unpinned = new Map<string, string[]>();
  /** The tools that plugins hold back, by the names that they would have here. */
  readonly held = new Map<string, { tool: UpstreamEntry; hold: Hold }>();
  /** Pinned tools that changed. Their names stay taken, or their calls would go to a tool that nobody reviewed. */
  readonly #changedTools = new Set<string>();

  /** `names` says whether tools and prompts go by their prefixed names here, or by their own. */
  constructor(
    members: readonly Member[],
    sourced: readonly SourcedTool[],
    names: 'prefixed' | 'own',
    holdOn?: HoldOn,
  ) {
    this.members = members;
    this.#addSourced(sourced.filter((tool) => tool.isFor === undefined));
    for (const member of members) this.#addMember(member, names, holdOn);
    this.#addSourced(sourced.filter((tool) => tool.isFor !== undefined));
  }

  /** URIs are never renamed, so the server is found by what it lists. */
  findResource(uri: string): McpTarget | undefined {
    const { resources, resourceTemplates } = this.lists;
    const entry =
      resources.get(uri) ??
      resourceTemplates.get(uri) ??
      resourceTemplates.values().find(({ name }) => fitsTemplate(uri, name)) ??
      nearestTo(uri, [...resources.values(), ...resourceTemplates.values()]);
    const upstream = entry?.upstream ?? this.#onlyServerOfResources();
    return upstream && targetAt(upstream, 'resource', uri);
  }

  #addMember(member: Member, names: 'prefixed' | 'own', holdOn: HoldOn | undefined): void {
    const clashes: string[] = [];
    const unpinned: string[] = [];
    for (const list of LIST_NAMES) {
      for (const entry of entriesOf(member, list)) {
        const name = names === 'own' ? entry.ownName : entry.name;
        const hold = list === 'tools' ? holdOn?.(entry) : undefined;
        if (list === 'tools' && !matchesPin(member, entry)) {
          unpinned.push(entry.ownName);
          if (member.pins?.has(entry.ownName)) this.#changedTools.add(name);
        } else if (this.#isTaken(list, name)) clashes.push(name);
        else if (hold !== undefined) this.held.set(name, { tool: entry, hold });
        else this.lists[list].set(name, entry);
      }
    }
    this.clashes.set(member.upstream.name, clashes);
    if (member.pins !== undefined) this.unpinned.set(member.upstream.name, unpinned);
  }

  #isTaken(list: ListName, name: string): boolean {
    if (this.lists[list].has(name)) return true;
    return list === 'tools' && (this.#changedTools.has(name) || this.held.has(name));
  }

  #addSourced(tools: readonly SourcedTool[]): void {
    for (const tool of tools) {
      if (!this.#isTaken('tools', tool.definition.name))
        this.lists.tools.set(tool.definition.name, sourcedEntry(tool));
    }
  }

  #onlyServerOfResources(): Upstream | undefined {
    const servers = this.members.filter(({ upstream }) => upstream.discovery.server?.capabilities.resources);
    return servers.length === 1 ? servers[0]?.upstream : undefined;
  }
}

/** A target that its upstream does not list by that name. */
export function targetAt(upstream: Upstream, kind: McpTarget['kind'], name: string): McpTarget {
  return { kind, name, serverId: upstream.name, upstream, send: (...request) => upstream.send(...request) };
}

export function isOffered({ isFor }: Entry, tenant: string | undefined): boolean {
  return isFor?.(tenant) ?? true;
}

export function isAvailable({ upstream }: McpTarget): boolean {
  return upstream === undefined || upstream.discovery.state === 'ok';
}

/** The tools that an upstream would offer if no plugin held one back. */
export function candidateTools(member: Member): UpstreamEntry[] {
  return [...entriesOf(member, 'tools')].filter((entry) => matchesPin(member, entry));
}

function matchesPin({ pins }: Member, { ownName, definition }: Entry): boolean {
  return pins === undefined || pins.get(ownName) === pinOf(definition);
}

function sourcedEntry(tool: SourcedTool): Entry {
  const { kind, name, definition, serverId, chainPre, chainPost, isFor, errorResult } = tool;
  const send: McpTarget['send'] = (_method, params, outbound) =>
    tool.call(objectAt(params, 'arguments'), outbound);
  const marks = marksOf(definition) ?? [];
  const destination = { kind, name, serverId, chainPre, chainPost };
  return { ...destination, ownName: name, definition, marks, isFor, errorResult, send };
}

function* entriesOf(member: Member, list: ListName): Generator<UpstreamEntry> {
  const { upstream } = member;
  const prefix = list === 'tools' || list === 'prompts' ? member.prefix : '';
  for (const [ownName, definition] of upstream.discovery.lists[list]) {
    const marks = list === 'tools' ? marksOf(definition) : [];
    if (marks === undefined || (list === 'tools' && !member.offersTool(ownName))) continue;
    const send: McpTarget['send'] = (method, params, outbound) =>
      upstream.send(method, { ...params, name: ownName }, outbound);
    const { kind } = LISTS[list];
    yield {
      kind,
      name: prefix + ownName,
      serverId: upstream.name,
      ownName,
      definition,
      marks,
      upstream,
      send,
    };
  }
}
