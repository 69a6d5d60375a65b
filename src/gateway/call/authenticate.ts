import { z } from 'zod';
import type { MaybePromise } from '../../pipeline/engine.ts';
import { PluginError } from '../../pipeline/plugin-error.ts';
import type { Refusal } from '../../pipeline/refusal.ts';
import type { Caller, Identity } from '../auth/caller.ts';
import { parseAuthorization } from '../auth/credentials.ts';
import { CallError, rejected, tryLater } from '../call-error.ts';
import type { Revision } from '../config/revision.ts';
import type { Exchange } from './exchange.ts';
import { plainHeaders } from './headers.ts';
import { beginHooks } from './hook-input.ts';
import { clientOf } from './http-hooks.ts';
import { refuse } from './refusals.ts';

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

export function missingPlugins({ plugins }: Revision): CallError | undefined {
  const missing = plugins.missingRequiredPlugins;
  if (missing.length === 0) return undefined;
  return tryLater(503, `No call is served until these required plugins are loaded: ${missing.join(', ')}.`);
}

/** The one hook that is shown credentials. Undefined leaves the request to the gateway's own keys and tokens. */
async function askPlugins(exchange: Exchange, revision: Revision): Promise<Identity | CallError | undefined> {
  const { authorization } = exchange.headers;
  const challenge = revision.resource.challenge(exchange.path, 'invalid_token');
  const errorFor = (refusal: Refusal): CallError => {
    const error = refuse(exchange, refusal);
    return error.status === 401 ? error.with({ headers: { ...challenge, ...error.headers } }) : error;
  };

  const hooks = beginHooks(exchange, {}, revision);
  const { refusal, answer, metadata } = await hooks.run(HOOK, {
    ...clientOf(exchange),
    credentials: authorization === undefined ? null : parseAuthorization(authorization),
    headers: plainHeaders(exchange.headers),
  });
  if (refusal !== undefined) return errorFor(refusal);
  exchange.pluginState = hooks.state;
  Object.assign(exchange.replyHeaders, hooks.replyHeaders);
  if (answer === undefined) return undefined;

  const resolved = resolvedUser.safeParse(answer).data;
  const user = resolved?.email ?? resolved?.user_id;
  if (resolved === undefined || !user) return errorFor(UNUSABLE_USER);
  if (resolved.is_active === false) return rejected(401, 'This account is disabled.', challenge);
  return {
    source: 'plugin',
    method: name.catch('plugin').parse(metadata.auth_method),
    user,
    groups: resolved.groups ?? [],
    scopes: resolved.scopes ?? [],
    tenants: resolved.tenant_id ? [resolved.tenant_id] : [],
  };
}

/** Says who is calling, under `revision`. */
export function identify(exchange: Exchange, revision: Revision): MaybePromise<Identity | CallError> {
  const { credentials, plugins } = revision;
  const { headers, path } = exchange;
  if (!plugins.chain.uses(HOOK)) return credentials.identify(headers.authorization, path);
  return askPlugins(exchange, revision).then(
    (resolved) => resolved ?? credentials.identify(headers.authorization, path),
  );
}

/** The caller of a request that was admitted earlier, as `revision` admits them. It must still be the same one. */
export function admitAgain(
  exchange: Exchange,
  revision: Revision,
  identity: Identity | CallError,
): Caller | CallError {
  if (identity instanceof CallError) return identity;
  const caller = revision.tenants.admit(identity, exchange.headers);
  if (caller instanceof CallError || caller.principal === exchange.caller.principal) return caller;
  return rejected(401, 'The caller has changed.');
}

/** For a request that has waited long: it goes on under the revision that serves now, if that admits its caller. */
export async function readmit(exchange: Exchange): Promise<CallError | undefined> {
  const revision = exchange.replica.revisions.current;
  if (revision === undefined || revision === exchange.revision) return undefined;
  const release = revision.hold();
  try {
    const identity = missingPlugins(revision) ?? (await identify(exchange, revision));
    const caller = admitAgain(exchange, revision, identity);
    if (caller instanceof CallError) return caller;
    exchange.moveTo(revision, caller);
    return undefined;
  } finally {
    release();
  }
}

/** For the routes that are no calls. A caller who holds no tenant stays without one, even where calls need one. */
export async function authenticatePerson(exchange: Exchange, advice: string): Promise<CallError | undefined> {
  const { revision, headers, path } = exchange;
  const identity = missingPlugins(revision) ?? (await identify(exchange, revision));
  if (identity instanceof CallError) return identity;
  const caller = revision.tenants.admitAsIs(identity, headers);
  if (caller instanceof CallError) return caller;

  exchange.caller = caller;
  return caller.source === 'anonymous' ? rejected(401, advice, revision.resource.challenge(path)) : undefined;
}

/** Gives the error for a caller who may not use /admin. */
export async function authenticateAdmin(exchange: Exchange): Promise<CallError | undefined> {
  const unknown = await authenticatePerson(exchange, "Send an administrator's credential.");
  if (unknown !== undefined) return unknown;
  if (exchange.revision.access.mayAdminister(exchange.caller)) return undefined;
  return rejected(403, "This is for administrators, whom the Gateway's auth.admins names.");
}
