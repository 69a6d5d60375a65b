import type { GatewayEntry, PluginEntry } from '../../../api/config.ts';
import { serverIdOfAgent, serverIdOfModule, serverIdOfRestTool } from '../../../api/target-names.ts';
import { prefixOf, type Upstream } from '../../../api/fields/upstream.ts';
import type { CallKind } from '../../../api/hooks.ts';
import type { StatedCall } from '../../../api/policy/case.ts';
import { serversByTenant } from '../../../compile/dead-rules/servers.ts';
import type { Destination } from '../../../pipeline/destination.ts';
import { rulesConfigOf } from '../../../plugins/builtins/rules/written.ts';
import { suggest } from '../../../util/problems.ts';
import type { Revision } from '../../config/revision.ts';
import { actionOfTool } from '../../upstreams/actions.ts';
import { causeOf } from '../../upstreams/definitions/hold.ts';
import { toolFilter } from '../../upstreams/registry.ts';
import { targetOf } from './stub-upstream.ts';

export type WrittenSpec = GatewayEntry['spec'];

export interface FoundDestination extends Destination {
  /** Why a real call would be told that there is no such tool. */
  withheld?: string;
}

function ownerByPrefix(upstreams: readonly Upstream[], name: string): Upstream | undefined {
  const owners = upstreams.filter((upstream) => name.startsWith(prefixOf(upstream)));
  return owners.toSorted((a, b) => prefixOf(b).length - prefixOf(a).length)[0];
}

function whyWithheld(upstream: Upstream, name: string, { upstreams }: Revision): string | undefined {
  const ownName = name.slice(prefixOf(upstream).length);
  if (!toolFilter(upstream.tools)(ownName)) return `The tools of upstream ${upstream.name} leave it out.`;
  const { pinnedTools } = upstream;
  const hasChanged = upstreams.catalogue().unpinned.get(upstream.name)?.includes(ownName);
  const isPinned = pinnedTools === undefined || (Object.hasOwn(pinnedTools, ownName) && !hasChanged);
  return isPinned ? undefined : `It does not match the pinnedTools of upstream ${upstream.name}.`;
}

function toolDestination(revision: Revision, spec: WrittenSpec, name: string): FoundDestination {
  const rest = spec.restTools?.find((tool) => tool.name === name);
  if (rest !== undefined) {
    return {
      serverId: serverIdOfRestTool(name),
      chainPre: rest.pluginChainPre,
      chainPost: rest.pluginChainPost,
    };
  }
  const listed = revision.upstreams.catalogue().lists.tools.get(name);
  if (listed !== undefined) return { serverId: listed.serverId };
  const held = revision.upstreams.catalogue().held.get(name);
  if (held !== undefined) return { serverId: held.tool.serverId, withheld: causeOf(held.hold).reason };

  const module = actionOfTool(name)?.plugin;
  if (module !== undefined && revision.modules.entries.has(module))
    return { serverId: serverIdOfModule(module) };
  const upstream = ownerByPrefix(spec.upstreams ?? [], name);
  return upstream ? { serverId: upstream.name, withheld: whyWithheld(upstream, name, revision) } : {};
}

/** Finds a name's upstream in what the upstreams list. If none lists it, the prefixes in `spec` decide. */
export function findDestination(
  revision: Revision,
  spec: WrittenSpec,
  kind: CallKind,
  name: string,
): FoundDestination {
  const { upstreams = [] } = spec;
  const catalogue = revision.upstreams.catalogue();
  switch (kind) {
    case 'tool':
      return toolDestination(revision, spec, name);
    case 'prompt':
      return {
        serverId: (catalogue.lists.prompts.get(name)?.upstream ?? ownerByPrefix(upstreams, name))?.name,
      };
    case 'resource': {
      const onlyOne = upstreams.length === 1 ? upstreams[0] : undefined;
      return { serverId: (catalogue.findResource(name)?.upstream ?? onlyOne)?.name };
    }
    case 'agent':
      return { serverId: serverIdOfAgent(name) };
  }
}

function unknownToolWarning(revision: Revision, spec: WrittenSpec, tool: string): string | undefined {
  const { serverId, withheld } = toolDestination(revision, spec, tool);
  const hasListed = serverId !== undefined && revision.upstreams.find(serverId)?.discovery.state === 'ok';
  const isUnlisted =
    hasListed && withheld === undefined && !revision.upstreams.catalogue().lists.tools.has(tool);
  if (serverId !== undefined && !isUnlisted) return undefined;
  return `The Gateway has no tool "${tool}", so a real call would be refused. Write the name as /mcp lists it.`;
}

function unknownServerWarning({ config }: Revision, spec: WrittenSpec, server: string): string | undefined {
  const servers = serversByTenant({ ...config, gateway: { ...config.gateway, spec } })().list() ?? [];
  if (servers.some(({ id }) => id === server)) return undefined;
  const names = (spec.upstreams ?? []).map(({ name }) => name);
  return `The Gateway has no upstream "${server}", so what is aimed at the real one did not apply. ${suggest(server, names)}`;
}

function goesByUpstream({ config }: Revision, { auth }: WrittenSpec): boolean {
  const isAimed = (plugin: PluginEntry): boolean =>
    rulesConfigOf(plugin) !== undefined ||
    (plugin.placement.conditions ?? []).some(({ serverIds }) => serverIds?.length);
  return (auth.rules ?? []).some(({ upstreams }) => upstreams !== undefined) || config.plugins.some(isAimed);
}

/** A call that leads nowhere meets none of the rules and plugins that are aimed at the real one, so its case proves little. */
export function destinationWarning(
  revision: Revision,
  spec: WrittenSpec,
  call: StatedCall,
): string | undefined {
  const { upstreams = [], restTools = [] } = spec;
  if (upstreams.length + restTools.length === 0) return undefined;
  if (call.server !== undefined) return unknownServerWarning(revision, spec, call.server);
  const { kind, name } = targetOf(call);
  if (kind === 'tool') return unknownToolWarning(revision, spec, name);
  const isPlaced = findDestination(revision, spec, kind, name).serverId !== undefined;
  if (isPlaced || !goesByUpstream(revision, spec)) return undefined;
  return `The upstream of this ${kind} is not known here, so what is aimed at it did not apply. Name it in call.server.`;
}
