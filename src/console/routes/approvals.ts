import { z } from 'zod';
import { approvalAsText, waitingApproval } from '../../api/policy/approval.ts';
import { CHANGE_GATEWAY } from '../access.ts';
import { chooseGateway, gatewayQuery } from '../choose-gateway.ts';
import { ApiError } from '../failure.ts';
import { inspect } from '../inspection/inspector.ts';
import { route } from '../route.ts';

const visibleApprovals = z.object({
  approvals: z.array(waitingApproval),
  mayReadArguments: z.boolean().describe('Whether you may read each one with its arguments.'),
});
export type VisibleApprovals = z.infer<typeof visibleApprovals>;

export const approvalRoutes = [
  route({
    method: 'get',
    path: '/api/approvals',
    summary: 'The requests that wait for an approver, without their arguments.',
    query: gatewayQuery,
    reply: visibleApprovals,
    async answer({ query }, access) {
      const inspector = await inspect(access, query.gateway);
      const waiting = await inspector.askOne((client) => client.approvals());
      const gateway = await chooseGateway(access, query.gateway);
      return {
        approvals: waiting.filter((approval) => inspector.visibility.showsApproval(approval)),
        mayReadArguments: (await access.replicas(gateway, CHANGE_GATEWAY)) !== undefined,
      };
    },
  }),
  route({
    method: 'get',
    path: '/api/approvals/{id}',
    summary: 'One waiting request, with its arguments as text. It needs the right to patch the Gateway.',
    params: z.object({ id: z.string().max(256) }),
    query: gatewayQuery,
    reply: approvalAsText,
    async answer({ params, query }, access) {
      const inspector = await inspect(access, query.gateway, CHANGE_GATEWAY);
      const approval = await inspector.askOne((client) => client.approval(params.id));
      if (approval !== undefined && inspector.visibility.showsApproval(approval)) return approval;
      throw new ApiError(404, 'No such request waits. It may have been decided, or have expired.');
    },
  }),
];
