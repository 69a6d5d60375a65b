import type { GatewayEntry } from '../../../api/config.ts';
import { serverIdOfAgent, serverIdOfModule, serverIdOfRestTool } from '../../../api/target-names.ts';
import { prefixOf, type Upstream } from '../../../api/fields/upstream.ts';
import type { CallKind } from '../../../api/hooks.ts';
import type { StatedCall } from '../../../api/policy/case.ts';
import type { Destination } from '../../../pipeline/destination.ts';
import type { Revision } from '../../config/revision.ts';
import { actionOfTool } from '../../upstreams/actions.ts';
import { causeOf } from '../../upstreams/definitions/hold.ts';
import { toolFilter } from '../../upstreams/registry.ts';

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

/** A mistyped name meets none of the plugins that are aimed at the real tool, so its case proves little. */
export function unknownToolWarning(
  revision: Revision,
  spec: WrittenSpec,
  { tool, server }: StatedCall,
): string | undefined {
  const { upstreams = [], restTools = [] } = spec;
  if (tool === undefined || server !== undefined || upstreams.length + restTools.length === 0)
    return undefined;
  const { serverId, withheld } = toolDestination(revision, spec, tool);
  const hasListed = serverId !== undefined && revision.upstreams.find(serverId)?.discovery.state === 'ok';
  const isUnlisted =
    hasListed && withheld === undefined && !revision.upstreams.catalogue().lists.tools.has(tool);
  if (serverId !== undefined && !isUnlisted) return undefined;
  return `The Gateway has no tool "${tool}", so a real call would be refused. Write the name as /mcp lists it.`;
}
