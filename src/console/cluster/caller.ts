import type { Agent } from 'node:https';
import { z } from 'zod';
import { GROUP } from '../../api/resource.ts';
import type { Credentials } from '../../kube/credentials.ts';
import { hasStatusCode, KubeError } from '../../kube/errors.ts';
import { Transport, type ApiRequest } from '../../kube/transport.ts';
import { ApiError } from '../failure.ts';

const TIMEOUT_MS = 15_000;
export const CONSOLE_MANAGER = 'hookgate-console';

const whoAmI = z.object({ status: z.object({ userInfo: z.object({ username: z.string() }) }) });
const verdict = z.object({ status: z.object({ allowed: z.boolean() }) });

/** Something to do with one of our kinds. With no namespace, it is in all of them. */
export interface Action {
  verb: 'get' | 'list' | 'create';
  resource: string;
  subresource?: string;
  namespace?: string;
  name?: string;
}

/** Takes from the operator's credentials only how to reach the server and trust it. A client certificate would outrank the token. */
function credentialsOf(token: string, operator: Credentials, shared: Agent): Credentials {
  return {
    ...operator,
    async requestOptions() {
      const { ca, servername, rejectUnauthorized = true } = await operator.requestOptions();
      const trust = { ca, rejectUnauthorized, ...(servername ? { servername } : {}) };
      return { ...trust, agent: shared, headers: { authorization: `Bearer ${token}` } };
    },
  };
}

function refusedToken(): ApiError {
  return new ApiError(401, 'Kubernetes does not accept this token. It may have expired.');
}

/** Talks to the API server with a caller's own token. The operator lends it no right, and needs none for it. */
export class Caller {
  readonly #transport: Transport;
  readonly #answers = new Map<string, Promise<boolean>>();
  #user: Promise<string> | undefined;

  constructor(token: string, operator: Credentials, agent: Agent) {
    this.#transport = new Transport(credentialsOf(token, operator, agent), CONSOLE_MANAGER);
  }

  /** A refusal of the request itself stays a `KubeError`. */
  async call(request: ApiRequest): Promise<unknown> {
    try {
      return await this.#transport.call(request, TIMEOUT_MS);
    } catch (error) {
      if (hasStatusCode(error, 401)) throw refusedToken();
      if (error instanceof KubeError && error.statusCode < 500 && error.statusCode !== 429) throw error;
      throw new ApiError(503, 'The Kubernetes API does not answer. Try again shortly.');
    }
  }

  user(): Promise<string> {
    return (this.#user ??= this.#review('authentication', 'SelfSubjectReview').then(
      (reply) => whoAmI.parse(reply).status.userInfo.username,
      (error: unknown) => {
        // Only an anonymous user may not ask.
        throw hasStatusCode(error, 403) ? refusedToken() : error;
      },
    ));
  }

  /** Each question is put once, so a `Caller` is for a few seconds' use. */
  may(action: Action): Promise<boolean> {
    const key = JSON.stringify(action);
    const spec = { resourceAttributes: { group: GROUP, ...action } };
    const answer =
      this.#answers.get(key) ??
      this.#review('authorization', 'SelfSubjectAccessReview', spec).then(
        (reply) => verdict.parse(reply).status.allowed,
      );
    this.#answers.set(key, answer);
    return answer;
  }

  #review(group: string, kind: string, spec?: object): Promise<unknown> {
    const apiVersion = `${group}.k8s.io/v1`;
    const path = `/apis/${apiVersion}/${kind.toLowerCase()}s`;
    return this.call({ method: 'POST', path, body: { apiVersion, kind, spec } });
  }
}
