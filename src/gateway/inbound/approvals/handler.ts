import { PAGE_HEADERS } from '../../../net/web-page.ts';
import type { MaybePromise } from '../../../pipeline/engine.ts';
import { CallError, rejected } from '../../call-error.ts';
import { authenticatePerson } from '../../call/authenticate.ts';
import type { Exchange } from '../../call/exchange.ts';
import type { ProtocolHandler } from '../../call/protocol-handler.ts';
import { sendUncached, STORE_AWAY, wordJsonError } from '../plain-json.ts';
import { pageFileFor, servePageFile } from './page-files.ts';
import { decideRequest, listRequests, showRequest } from './requests.ts';
import { finishSignIn, signedIn, signInOptions, startSignIn } from './sign-in.ts';

/** Gives the body of the reply. `name` is what follows `/approvals/`. */
type Answer = (exchange: Exchange, name: string) => MaybePromise<object | CallError>;
type ByMethod = Record<string, Answer>;

function forApprovers(answer: Answer): Answer {
  return async (exchange, name) => {
    const unknown = await authenticatePerson(exchange, "Send an approver's credential.");
    return unknown ?? Promise.resolve(answer(exchange, name)).catch(() => STORE_AWAY);
  };
}

/** An id is hexadecimal, so it is none of these. */
const NAMED_ROUTES = new Map<string, ByMethod>([
  ['', { GET: forApprovers(listRequests) }],
  ['me', { GET: forApprovers(signedIn) }],
  ['sign-in', { GET: signInOptions, POST: startSignIn }],
  ['callback', { POST: finishSignIn }],
]);
const ONE_REQUEST: ByMethod = { GET: forApprovers(showRequest), POST: forApprovers(decideRequest) };

/** All under `/approvals`. It checks credentials by itself, since an approver needs no tenant. */
export const approvalsHandler: ProtocolHandler = {
  wordError: wordJsonError,
  isPublic: true,
  isForPeople: true,

  async serve(exchange, name = '') {
    Object.assign(exchange.replyHeaders, PAGE_HEADERS);
    const file = pageFileFor(exchange, name);
    if (file !== undefined) return servePageFile(exchange, file);

    const route = NAMED_ROUTES.get(name) ?? ONE_REQUEST;
    const answer = route[exchange.request.method ?? ''];
    if (answer === undefined) {
      const allow = Object.keys(route);
      return rejected(405, `Use ${allow.join(' or ')}.`, { allow: allow.join(', ') });
    }
    const body = await answer(exchange, name);
    return body instanceof CallError ? body : sendUncached(exchange, body);
  },
};
