import { z } from 'zod';
import { andThen, type MaybePromise } from '../../pipeline/engine.ts';
import { PluginError } from '../../pipeline/plugin-error.ts';
import type { Refusal } from '../../pipeline/refusal.ts';
import type { Exchange } from '../exchange.ts';
import { HttpError } from '../http-error.ts';
import { plainHeaders } from '../http/headers.ts';
import { clientOf } from '../http/hooks.ts';
import { beginCall, refusalReply, requirePlugins } from '../plugin-calls.ts';
import type { Revision } from '../revision.ts';
import type { Caller, Identity } from './caller.ts';
import { parseAuthorization } from './credentials.ts';

const HOOK = 'http_auth_resolve_user';

const name = z.string().min(1);

const resolvedUser = z.object({
  email: name.nullish(),
  user_id: name.nullish(),
  is_active: z.boolean().nullish(),
  groups: z.array(name).nullish(),
  scopes: z.array(name).nullish(),
  tenant_id: name.nullish(),
});

const UNUSABLE_USER: Refusal = {
  type: 'error',
  hook: HOOK,
  error: new PluginError(
    'PLUGIN_INVALID_RESULT',
    'An auth plugin answered with a user that has no email or user_id, or a field of the wrong type.',
  ),
};

/** The one hook that is shown credentials. Undefined leaves the request to the gateway's own ways in. */
async function askPlugins(exchange: Exchange, revision: Revision): Promise<Identity | undefined> {
  const { authorization } = exchange.headers;
  const challenge = revision.resource.challenge(exchange.path, 'invalid_token');
  const refuse = (refusal: Refusal): HttpError => {
    const reply = refusalReply(exchange, refusal);
    return HttpError.from({
      ...reply,
      headers: { ...(reply.status === 401 && challenge), ...reply.headers },
    });
  };

  const call = beginCall(exchange, {}, revision);
  const { refusal, answer, metadata } = await call.run(HOOK, {
    ...clientOf(exchange),
    credentials: authorization === undefined ? null : parseAuthorization(authorization),
    headers: plainHeaders(exchange.headers),
  });
  if (refusal !== undefined) throw refuse(refusal);
  exchange.pluginState = call.state;
  Object.assign(exchange.replyHeaders, call.replyHeaders);
  if (answer === undefined) return undefined;

  const resolved = resolvedUser.safeParse(answer).data;
  const user = resolved?.email ?? resolved?.user_id;
  if (resolved === undefined || !user) throw refuse(UNUSABLE_USER);
  if (resolved.is_active === false) throw new HttpError(401, 'This account is disabled.', challenge);
  return {
    source: 'plugin',
    method: name.catch('plugin').parse(metadata.auth_method),
    user,
    groups: resolved.groups ?? [],
    scopes: resolved.scopes ?? [],
    tenants: resolved.tenant_id ? [resolved.tenant_id] : [],
  };
}

function identify(exchange: Exchange, revision: Revision): MaybePromise<Identity> {
  if (!revision.plugins.chain.uses(HOOK)) return byCredential(exchange, revision);
  return askPlugins(exchange, revision).then((resolved) => resolved ?? byCredential(exchange, revision));
}

function byCredential({ headers, path }: Exchange, { credentials }: Revision): MaybePromise<Identity> {
  return credentials.identify(headers.authorization, path);
}

/** Says who is calling under `revision`, and for which tenant, or throws the reply that refuses them. */
export function authenticate(exchange: Exchange, revision: Revision): MaybePromise<Caller> {
  return andThen(identify(exchange, revision), (identity) =>
    revision.tenants.admit(identity, exchange.headers),
  );
}

/** Throws unless the caller may use /admin. Administrators have no tenant, even where calls need one. */
export async function authenticateAdmin(exchange: Exchange): Promise<void> {
  const { revision, headers, path } = exchange;
  requirePlugins(revision);
  exchange.caller = revision.tenants.admitAsIs(await identify(exchange, revision), headers);
  if (exchange.caller.source === 'anonymous') {
    throw new HttpError(401, "Send an administrator's credential.", revision.resource.challenge(path));
  }
  if (!revision.access.mayAdminister(exchange.caller)) {
    throw new HttpError(403, "This is for administrators, whom the Gateway's auth.admins names.");
  }
}
