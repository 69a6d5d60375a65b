import type { GatewayEntry } from '../../../api/config.ts';
import { messageOf } from '../../../util/errors.ts';
import { AgentConnection } from './connection.ts';

export type Agents = ReadonlyMap<string, AgentConnection>;

/** Nothing connects before its first call. The connections end when `owner` is disposed of. */
export function loadAgents({ spec, secret }: GatewayEntry, owner: AsyncDisposableStack): Agents {
  const agents = new Map<string, AgentConnection>();
  for (const agent of spec.agents ?? []) {
    try {
      const connection = new AgentConnection(agent, secret);
      owner.defer(() => connection.close());
      agents.set(agent.name, connection);
    } catch (cause) {
      throw new Error(`Agent ${agent.name}: ${messageOf(cause)}`, { cause });
    }
  }
  return agents;
}
