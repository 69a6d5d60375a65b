import type { CallInfo } from '../../../pipeline/context.ts';
import { PluginError } from '../../../pipeline/plugin-error.ts';
import type { PluginContext } from '../../../pipeline/plugin.ts';
import type { RuleCall, RuleTarget } from '../../../pipeline/rules.ts';

function noStore(): never {
  throw new PluginError(
    'PLUGIN_UNAVAILABLE',
    "Labels are kept in a gateway's store. Use runGateway for them.",
  );
}

/** A call that a program runs through the library. It names its caller as CPEX does, in `security.subject`. */
export function callOutsideGateway(
  target: RuleTarget,
  context: PluginContext,
  info: CallInfo | undefined,
): RuleCall {
  const { user, tenantId, serverId } = context.global;
  const subject = (info?.extensions?.() ?? context.extensions)?.security?.subject;
  const { teams = [], permissions = [], claims } = subject ?? {};
  return {
    caller: { user: user ?? subject?.id, tenant: tenantId, groups: teams, scopes: permissions, claims },
    target: { ...target, serverId },
    now: new Date(),
    isFollowUp: false,
    listedTools: () => [],
    readLabels: noStore,
    bringLabels: noStore,
  };
}
