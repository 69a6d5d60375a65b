// What a Gateway's config says of the names that calls can have, before any upstream has listed its own.
import { isModule, type GatewayConfig, type PluginEntry } from '../../api/config.ts';
import { prefixOf } from '../../api/fields/upstream.ts';
import type { CallKind } from '../../api/hooks.ts';
import { serverIdOfAgent, serverIdOfModule, serverIdOfRestTool, toolNameOf } from '../../api/target-names.ts';
import { globMatcher } from '../../util/glob.ts';
import { contentHash } from '../../util/hash.ts';

/** An upstream, a module, a REST tool or an agent. */
export type Server = { id: string; kinds: readonly CallKind[] } & (
  { type: 'upstream' | 'module'; prefix: string } | { type: 'single'; name: string }
);

/** The servers that one resource's rules can meet. */
export interface Servers {
  /** It is the same for the same list. */
  key: string;
  /** Undefined for a Gateway that serves nothing yet, as in a policy that is tested by itself. */
  list(): readonly Server[] | undefined;
}

function moduleServer({ name }: PluginEntry): Server {
  const prefix = toolNameOf({ plugin: name, action: '' });
  return { type: 'module', id: serverIdOfModule(name), kinds: ['tool'], prefix };
}

function serversOfSpec({
  upstreams = [],
  restTools = [],
  agents = [],
}: GatewayConfig['gateway']['spec']): Server[] {
  return [
    ...upstreams.map((upstream): Server => ({
      type: 'upstream',
      id: upstream.name,
      kinds: ['tool', 'prompt', 'resource'],
      prefix: prefixOf(upstream),
    })),
    ...restTools.map(({ name }): Server => ({
      type: 'single',
      id: serverIdOfRestTool(name),
      kinds: ['tool'],
      name,
    })),
    ...agents.map(({ name }): Server => ({
      type: 'single',
      id: serverIdOfAgent(name),
      kinds: ['agent'],
      name,
    })),
  ];
}

/** By tenant, or without one for the baseline. Another tenant's modules must look as if they were not there. */
export function serversByTenant({ gateway, plugins }: GatewayConfig): (tenant?: string) => Servers {
  const ofSpec = serversOfSpec(gateway.spec);
  const modules = plugins.filter(isModule);
  const byTenant = Map.groupBy(modules, ({ tenant }) => tenant);
  const ofBaseline = byTenant.get(undefined) ?? [];
  const serversWith = (visible: () => readonly PluginEntry[], key: string): Servers => ({
    key,
    list: () => (ofSpec.length === 0 ? undefined : [...ofSpec, ...visible().map(moduleServer)]),
  });
  const keyOf = (some: readonly PluginEntry[]): string => some.map(({ name }) => name).join();

  const sharedKey = contentHash([ofSpec, keyOf(ofBaseline)]);
  const all = serversWith(() => modules, contentHash([sharedKey, keyOf(modules)]));
  return (tenant) => {
    if (tenant === undefined) return all;
    const own = byTenant.get(tenant) ?? [];
    return serversWith(() => [...ofBaseline, ...own], `${sharedKey} ${keyOf(own)}`);
  };
}

/** Those that could have a tool, prompt or agent whose name matches. */
export function serversGiving(servers: readonly Server[], kind: CallKind, pattern: string): Server[] {
  const matches = globMatcher([pattern]);
  const [start = ''] = pattern.split('*');
  const mayStartWith = (prefix: string): boolean =>
    start.startsWith(prefix) || (start !== pattern && prefix.startsWith(start));
  return servers.filter(
    (server) =>
      server.kinds.includes(kind) &&
      (server.type === 'single' ? matches(server.name) : mayStartWith(server.prefix)),
  );
}
