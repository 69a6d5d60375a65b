// The routes by which the page gets a credential. It then sends that as any client does, and no cookie is ever set.
import { DEFAULT_TENANT_HEADER } from '../../../api/fields/tenancy.ts';
import { finishedSignIn } from '../../../api/policy/approval-sign-in.ts';
import type { SignedIn, SignInOptions, StartedSignIn } from '../../../api/policy/approval-sign-in.ts';
import { visibleText } from '../../../util/visible-json.ts';
import { openSignIn, sealSignIn } from '../../auth/pending-sign-in.ts';
import { CallError, rejected } from '../../call-error.ts';
import type { Exchange } from '../../call/exchange.ts';
import { readJson } from '../json-body.ts';

const NO_ISSUER = rejected(404, 'This Gateway has no auth.jwt.signIn. Sign in with a key or a token.');
const NO_ADDRESS = rejected(400, 'The issuer needs an address to come back to. Set spec.publicUrl.');
const NOT_STARTED = rejected(400, 'This sign-in has expired, or was not started here. Sign in again.');

export function signInOptions({ revision }: Exchange): SignInOptions {
  const { auth, tenancy } = revision.config.gateway.spec;
  return {
    issuer: auth.jwt?.signIn && new URL(auth.jwt.issuer).host,
    tenantHeader: tenancy?.header ?? DEFAULT_TENANT_HEADER,
  };
}

export function signedIn({ caller }: Exchange): SignedIn {
  return { user: visibleText(caller.user ?? ''), tenant: caller.tenant };
}

/** The person must come back to the origin that they left. `OriginPolicy` has admitted only the public one and loopback. */
function rootOfPage({ revision, request }: Exchange): string | undefined {
  const { publicUrl } = revision.config.gateway.spec;
  const { origin } = request.headers;
  const isPublic = publicUrl !== undefined && (origin === undefined || origin === new URL(publicUrl).origin);
  return isPublic ? publicUrl.replace(/\/$/, '') : origin;
}

export async function startSignIn(exchange: Exchange): Promise<StartedSignIn | CallError> {
  const { codeFlow, sharedState } = exchange.revision;
  if (codeFlow === undefined) return NO_ISSUER;
  const root = rootOfPage(exchange);
  if (root === undefined) return NO_ADDRESS;

  const started = await codeFlow.start(`${root}/approvals/callback`);
  if (started instanceof CallError) return started;
  return { url: started.url, flow: sealSignIn(sharedState.sealer, started.pending) };
}

export async function finishSignIn(exchange: Exchange): Promise<{ token: string } | CallError> {
  const { codeFlow, sharedState } = exchange.revision;
  if (codeFlow === undefined) return NO_ISSUER;
  const body = await readJson(exchange);
  if (body instanceof CallError) return body;
  const given = finishedSignIn.safeParse(body.value).data;
  const pending = given && openSignIn(sharedState.sealer, given.flow);
  if (given === undefined || pending === undefined) return NOT_STARTED;

  const token = await codeFlow.finish(pending, new URLSearchParams(given.query));
  return token instanceof CallError ? token : { token };
}
