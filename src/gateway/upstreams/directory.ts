import type { GatewaySpec } from '../../api/gateway.ts';
import { serverIdOfRestTool } from '../../api/target-names.ts';
import { prefixOf } from '../../api/fields/upstream.ts';
import { endpointOf } from '../../rest/endpoint.ts';
import type { Directory, Origin } from '../../pipeline/masking.ts';
import type { Upstreams } from './registry.ts';

/** It goes by the config and not by what servers list, so that every replica masks a value alike. */
export function directoryOf(
  spec: Pick<GatewaySpec, 'upstreams' | 'restTools'>,
  upstreams: Upstreams,
): Directory {
  const origins = new Map<string, Origin>();
  for (const upstream of spec.upstreams ?? []) {
    origins.set(upstream.name, { id: upstream.name, tools: [`${prefixOf(upstream)}*`] });
  }
  // One REST tool reads a record and another writes it, so the tools of one host count as one upstream.
  for (const [host, tools] of Map.groupBy(spec.restTools ?? [], (tool) => endpointOf(tool)?.origin.host)) {
    const origin = { id: `rest://${host}`, tools: tools.map(({ name }) => name) };
    for (const { name } of tools) origins.set(serverIdOfRestTool(name), origin);
  }
  return {
    originOf: (id) => origins.get(id) ?? { id, tools: ['*'] },
    inputSchemaOf: (tool) => upstreams.catalogue().lists.tools.get(tool)?.definition.inputSchema,
  };
}
