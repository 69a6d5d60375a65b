import type { z } from 'zod';
import type { PermissionReport } from '../../api/module-status.ts';
import type { ApprovalText, WaitingApproval } from '../../api/policy/approval.ts';
import type { CaseResult, TrialCall } from '../../api/policy/case.ts';
import type { Decision, decisionQuery } from '../../api/policy/decision.ts';
import type { chainQuery, EffectiveChain, OfferedTool } from '../../api/policy/inspection.ts';
import type { ShadowResult } from '../../api/policy/shadow.ts';
import { InspectionError } from '../../net/inspection/client.ts';
import { permissionsOf } from '../../plugins/modules/status.ts';
import { isJsonObject } from '../../util/json.ts';
import type { Replica } from '../call/exchange.ts';
import type { Revision } from '../config/revision.ts';
import { isOffered } from '../upstreams/catalogue.ts';
import { waitingApproval, waitingApprovals } from './approvals.ts';
import { effectiveChainOf } from './chain.ts';
import { tryCall } from './trial/trial.ts';

/** What can be asked of a replica. A refusal is an `InspectionError`. */
export interface Inspector {
  /** The installation key of the config in force. */
  key(): Promise<string>;
  decisions(query: z.output<typeof decisionQuery>): Promise<Decision[]>;
  approvals(): Promise<WaitingApproval[]>;
  /** The one answer that holds a live call's arguments. */
  approval(id: string): Promise<ApprovalText | undefined>;
  shadows(): Promise<ShadowResult[]>;
  permissions(limit: number): Promise<PermissionReport[]>;
  chain(query: z.output<typeof chainQuery>): Promise<EffectiveChain>;
  tools(tenant: string | undefined): Promise<OfferedTool[]>;
  trial(call: TrialCall): Promise<CaseResult>;
}

function toolsOf({ upstreams, restTools }: Revision, tenant: string | undefined): OfferedTool[] {
  const offered = [...upstreams.catalogue().lists.tools.values()].filter((tool) => isOffered(tool, tenant));
  return offered.map((tool) => {
    const { description, inputSchema } = tool.definition;
    const ownSource = restTools.find(tool.name) === undefined ? 'module' : 'rest';
    return {
      name: tool.name,
      source: tool.upstream === undefined ? ownSource : 'upstream',
      upstream: tool.serverId,
      description: typeof description === 'string' ? description : undefined,
      inputSchema: isJsonObject(inputSchema) ? inputSchema : undefined,
    };
  });
}

function liveRevision({ revisions }: Replica): Revision {
  if (revisions.current !== undefined) return revisions.current;
  throw new InspectionError(503, 'The gateway has not loaded its config yet. Try again shortly.');
}

export function inspectorOf(replica: Replica): Inspector {
  return {
    key: async () => liveRevision(replica).config.installation.key,
    decisions: async (query) => replica.decisions.find(query),
    approvals: async () => waitingApprovals(liveRevision(replica)),
    approval: async (id) => waitingApproval(liveRevision(replica), id),
    shadows: async () => replica.shadows.results(),
    async permissions(limit) {
      const { modules } = liveRevision(replica);
      return [...modules.entries.keys()].flatMap((name) => permissionsOf(modules, name, limit) ?? []);
    },
    chain: async (query) => effectiveChainOf(liveRevision(replica), query),
    tools: async (tenant) => toolsOf(liveRevision(replica), tenant),
    trial: async (call) => tryCall(replica, liveRevision(replica), call),
  };
}
