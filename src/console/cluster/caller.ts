import { hash } from 'node:crypto';
import { Agent } from 'node:https';
import { z } from 'zod';
import { GROUP } from '../../api/resource.ts';
import type { Credentials } from '../../kube/credentials.ts';
import { hasStatusCode, KubeError } from '../../kube/errors.ts';
import { Transport, type ApiRequest } from '../../kube/transport.ts';
import { ApiError } from '../failure.ts';
import { RecentAnswers } from './recent-answers.ts';

const TIMEOUT_MS = 15_000;
/** Further requests are queued. The operator's own connections do not count towards this. */
const MAX_CONNECTIONS = 16;
export const CONSOLE_MANAGER = 'hookgate-console';

const whoAmI = z.object({ status: z.object({ userInfo: z.object({ username: z.string() }) }) });
const verdict = z.object({ status: z.object({ allowed: z.boolean() }) });

/** Something to do with one of our kinds. With no namespace, it is in all of them. */
export interface Action {
  verb: 'get' | 'list' | 'create' | 'patch';
  resource: string;
  subresource?: string;
  namespace?: string;
  name?: string;
}

/** What all callers share. */
export interface ApiServerLink {
  operator: Credentials;
  agent: Agent;
  users: RecentAnswers<string>;
  rights: RecentAnswers<boolean>;
}

export function linkTo(operator: Credentials): ApiServerLink {
  const agent = new Agent({ keepAlive: true, maxSockets: MAX_CONNECTIONS });
  return { operator, agent, users: new RecentAnswers(1000), rights: new RecentAnswers(20_000) };
}

/** Takes from the operator's credentials only how to reach the server and trust it. A client certificate would outrank the token. */
function credentialsOf(token: string, { operator, agent }: ApiServerLink): Credentials {
  return {
    ...operator,
    async requestOptions() {
      const { ca, servername, rejectUnauthorized = true } = await operator.requestOptions();
      const trust = { ca, rejectUnauthorized, ...(servername ? { servername } : {}) };
      return { ...trust, agent, headers: { authorization: `Bearer ${token}` } };
    },
  };
}

function refusedToken(): ApiError {
  return new ApiError(401, 'Kubernetes does not accept this token. It may have expired.');
}

/** Talks to the API server with a caller's own token. The operator lends it no right, and needs none for it. */
export class Caller {
  readonly #transport: Transport;
  readonly #link: ApiServerLink;
  readonly #id: string;

  constructor(token: string, link: ApiServerLink) {
    this.#transport = new Transport(credentialsOf(token, link), CONSOLE_MANAGER);
    this.#link = link;
    this.#id = hash('sha256', token, 'base64url');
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
    return this.#link.users.recall(this.#id, async () => {
      const reply = await this.#review('authentication', 'SelfSubjectReview').catch((error: unknown) => {
        // Only an anonymous user may not ask.
        throw hasStatusCode(error, 403) ? refusedToken() : error;
      });
      return whoAmI.parse(reply).status.userInfo.username;
    });
  }

  may(action: Action): Promise<boolean> {
    return this.#link.rights.recall(`${this.#id} ${JSON.stringify(action)}`, async () => {
      const spec = { resourceAttributes: { group: GROUP, ...action } };
      return verdict.parse(await this.#review('authorization', 'SelfSubjectAccessReview', spec)).status
        .allowed;
    });
  }

  #review(group: string, kind: string, spec?: object): Promise<unknown> {
    const apiVersion = `${group}.k8s.io/v1`;
    const path = `/apis/${apiVersion}/${kind.toLowerCase()}s`;
    return this.call({ method: 'POST', path, body: { apiVersion, kind, spec } });
  }
}
