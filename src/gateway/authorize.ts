import type { MaybePromise } from '../pipeline/engine.ts';
import type { CallKind } from '../pipeline/guard.ts';
import { withRunNotice } from '../pipeline/reply.ts';
import type { KeptDecision } from './decisions/kept-decision.ts';
import { noteDenial } from './decisions/refusals.ts';
import type { Exchange } from './exchange.ts';
import { DENIED_ERROR_CODE, type ErrorReply } from './http-error.ts';
import { beginCall, refusalReply } from './plugin-calls.ts';
import type { Target } from './telemetry/log.ts';

/** ContextForge's names, which its permission plugins know. */
const PERMISSIONS = {
  tool: { list: 'tools.read', use: 'tools.execute' },
  prompt: { list: 'prompts.read', use: 'prompts.execute' },
  resource: { list: 'resources.read', use: 'resources.read' },
  agent: { list: 'a2a.read', use: 'a2a.invoke' },
} as const;

const HOOK = 'http_auth_check_permission';

/** A retry, a later round or a task's poll can be denied after the tool ran. */
function denial({ run }: Exchange, reason: string, headers = {}): ErrorReply {
  const error = { code: DENIED_ERROR_CODE, message: withRunNotice(reason, run) };
  return { status: 403, headers, error: run ? { ...error, data: { tool_ran: true } } : error };
}

/** Undefined leaves the decision to the rules. */
async function askPlugins(
  exchange: Exchange,
  permission: string,
  target: Target,
  decision?: KeptDecision,
): Promise<ErrorReply | 'granted' | undefined> {
  const { caller, revision, request, headers } = exchange;
  const call = beginCall(exchange, { serverId: target.serverId });
  const { refusal, answer } = await call.run(HOOK, {
    user_email: caller.user ?? 'anonymous',
    permission,
    resource_type: target.kind,
    team_id: caller.tenant ?? null,
    is_admin: revision.access.isAdmin(caller),
    auth_method: caller.method,
    client_host: request.socket.remoteAddress ?? null,
    user_agent: headers['user-agent'] ?? null,
  });
  if (refusal !== undefined) return refusalReply(exchange, refusal, { target, decision });
  if (answer === undefined) return undefined;
  if (answer.granted) return revision.plugins.settings.canOverrideRbac ? 'granted' : undefined;

  const answered = exchange.timeline?.steps().findLast((step) => step.verdict === 'modified' && !step.shadow);
  const cause = { plugin: answered?.plugin, hook: HOOK, reason: `A plugin denied ${permission}.` };
  noteDenial(exchange, { target, decision }, HOOK, cause);
  return denial(exchange, `A plugin denied ${permission}${answer.reason ? `: ${answer.reason}` : '.'}`);
}

function applyRules(exchange: Exchange, target: Target, kept?: KeptDecision): ErrorReply | undefined {
  const { caller, revision, path } = exchange;
  const decision = revision.access.decide(caller, target);
  if (decision.allowed) return undefined;

  const rule = decision.rule === undefined ? undefined : `auth.rules[${decision.rule}]`;
  const reason =
    rule === undefined ? 'No access rule allows it.' : `The Gateway's ${rule} does not allow it.`;
  noteDenial(exchange, { target, decision: kept }, rule ?? 'no rule', { reason });
  const { neededScopes } = decision;
  // Only the holder of a token can go and get a better one.
  if (neededScopes === undefined || caller.source !== 'jwt') {
    return denial(exchange, `The gateway's access rules do not let you use this ${target.kind}.`);
  }
  const challenge = revision.resource.challenge(path, 'insufficient_scope', neededScopes);
  return denial(exchange, `This ${target.kind} needs the scopes: ${neededScopes.join(' ')}.`, challenge);
}

/** Gives the reply for a caller who may not use this tool, prompt, resource or agent. */
export function authorize(
  exchange: Exchange,
  kind: CallKind,
  name: string,
  serverId?: string,
  decision?: KeptDecision,
): MaybePromise<ErrorReply | undefined> {
  const target = { kind, name, serverId };
  if (!exchange.revision.plugins.chain.uses(HOOK)) return applyRules(exchange, target, decision);
  return askPlugins(exchange, PERMISSIONS[kind].use, target, decision).then((verdict) =>
    verdict === 'granted' ? undefined : (verdict ?? applyRules(exchange, target, decision)),
  );
}

/** Says which entries of a list the caller may see. */
export async function listFilter(
  exchange: Exchange,
  kind: CallKind,
): Promise<(name: string, serverId?: string) => boolean> {
  const { revision, caller } = exchange;
  if (revision.plugins.chain.uses(HOOK)) {
    const verdict = await askPlugins(exchange, PERMISSIONS[kind].list, { kind, name: '' });
    if (verdict !== undefined) return () => verdict === 'granted';
  }
  return (name, serverId) => revision.access.decide(caller, { kind, name, serverId }).allowed;
}
