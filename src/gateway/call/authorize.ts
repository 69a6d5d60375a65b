import type { CallKind } from '../../api/hooks.ts';
import type { MaybePromise } from '../../pipeline/engine.ts';
import type { AccessCheck } from '../auth/access-rules.ts';
import type { CallError } from '../call-error.ts';
import type { Target } from '../target.ts';
import type { Exchange } from './exchange.ts';
import { beginHooks } from './hook-input.ts';
import { deny, refuse, type Refused } from './refusals.ts';

/** ContextForge's names, which its permission plugins know. */
const PERMISSIONS = {
  tool: { list: 'tools.read', use: 'tools.execute' },
  prompt: { list: 'prompts.read', use: 'prompts.execute' },
  resource: { list: 'resources.read', use: 'resources.read' },
  agent: { list: 'a2a.read', use: 'a2a.invoke' },
} as const;

const HOOK = 'http_auth_check_permission';

type Subject = Refused & { target: Target };

/** Undefined leaves the decision to the rules. */
async function askPlugins(
  exchange: Exchange,
  permission: string,
  subject: Subject,
): Promise<CallError | 'granted' | undefined> {
  const { caller, revision, request, headers } = exchange;
  const { kind, serverId } = subject.target;
  const { refusal, answer } = await beginHooks(exchange, { serverId }).run(HOOK, {
    user_email: caller.user ?? 'anonymous',
    permission,
    resource_type: kind,
    team_id: caller.tenant ?? null,
    is_admin: revision.access.isAdmin(caller),
    auth_method: caller.method,
    client_host: request.socket.remoteAddress ?? null,
    user_agent: headers['user-agent'] ?? null,
  });

  if (refusal !== undefined) return refuse(exchange, refusal, subject);
  if (answer === undefined) return undefined;
  if (answer.granted) return revision.plugins.settings.canOverrideRbac ? 'granted' : undefined;
  const answered = exchange.timeline?.steps().findLast((step) => step.verdict === 'modified' && !step.shadow);
  return deny(exchange, subject, {
    deniedBy: HOOK,
    cause: { plugin: answered?.plugin, hook: HOOK, reason: `A plugin denied ${permission}.` },
    message: `A plugin denied ${permission}${answer.reason ? `: ${answer.reason}` : '.'}`,
  });
}

function applyRules(exchange: Exchange, access: AccessCheck, subject: Subject): CallError | undefined {
  const { caller, revision, path } = exchange;
  const verdict = access(caller);
  if (verdict.allowed) return undefined;

  const { kind } = subject.target;
  const rule = verdict.rule === undefined ? undefined : `auth.rules[${verdict.rule}]`;
  const reason =
    rule === undefined ? 'No access rule allows it.' : `The Gateway's ${rule} does not allow it.`;
  // Only the holder of a token can go and get a better one.
  const scopes = caller.source === 'jwt' ? verdict.neededScopes : undefined;
  return deny(exchange, subject, {
    deniedBy: rule ?? 'no rule',
    cause: { reason },
    message: scopes
      ? `This ${kind} needs the scopes: ${scopes.join(' ')}.`
      : `The gateway's access rules do not let you use this ${kind}.`,
    headers: scopes && revision.resource.challenge(path, 'insufficient_scope', scopes),
  });
}

/** Gives the error for a caller who may not use the target. Within a call, pass its route and its record. */
export function authorize(
  exchange: Exchange,
  target: Target,
  route?: { access: AccessCheck },
  record?: Refused,
): MaybePromise<CallError | undefined> {
  const { revision, caller } = exchange;
  const access = route?.access ?? revision.access.forTarget(target, caller.tenant);
  const subject = { target, decision: record?.decision };
  if (!revision.plugins.chain.uses(HOOK)) return applyRules(exchange, access, subject);
  return askPlugins(exchange, PERMISSIONS[target.kind].use, subject).then((verdict) =>
    verdict === 'granted' ? undefined : (verdict ?? applyRules(exchange, access, subject)),
  );
}

/** Says which entries of a list the caller may see. */
export async function listFilter(
  exchange: Exchange,
  kind: CallKind,
): Promise<(name: string, serverId?: string) => boolean> {
  const { revision, caller } = exchange;
  if (revision.plugins.chain.uses(HOOK)) {
    const verdict = await askPlugins(exchange, PERMISSIONS[kind].list, { target: { kind, name: '' } });
    if (verdict !== undefined) return () => verdict === 'granted';
  }
  return (name, serverId) => revision.access.decide(caller, { kind, name, serverId }).allowed;
}
