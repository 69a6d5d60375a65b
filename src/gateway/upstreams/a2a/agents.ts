import type { GatewayEntry } from '../../../api/config.ts';
import { messageOf } from '../../../util/errors.ts';
import { callClose, type Leases } from '../../../util/reusable.ts';
import { planConnection } from '../connection-plan.ts';
import { AgentConnection } from './connection.ts';

export type Agents = ReadonlyMap<string, AgentConnection>;

/** Nothing connects before its first call. The connections end when no revision leases them. */
export function loadAgents({ spec, secret }: GatewayEntry, leases: Leases): Agents {
  const agents = new Map<string, AgentConnection>();
  for (const agent of spec.agents ?? []) {
    try {
      // The plan holds the values of its Secrets.
      const settings = [agent, planConnection(agent, secret)];
      agents.set(
        agent.name,
        leases.take('agent', settings, () => new AgentConnection(agent, secret), callClose),
      );
    } catch (cause) {
      throw new Error(`Agent ${agent.name}: ${messageOf(cause)}`, { cause });
    }
  }
  return agents;
}
