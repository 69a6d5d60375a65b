import { z } from 'zod';
import type { ChainRun } from '../../pipeline/chain-run.ts';
import type { CallInfo } from '../../pipeline/context.ts';
import type { NamedDestination } from '../../pipeline/destination.ts';
import type { Extensions } from '../../pipeline/extensions.ts';
import type { Directory } from '../../pipeline/masking.ts';
import { Timeline } from '../../pipeline/timeline.ts';
import type { JsonObject } from '../../util/json.ts';
import type { Signal } from '../../util/signal.ts';
import { traceHeadersIn } from '../telemetry/trace-context.ts';
import type { Exchange } from './exchange.ts';
import { withoutCredentials } from './headers.ts';

const roleNames = z.array(z.string()).catch([]);

/** What the pipeline is told of a request and its caller. */
export class HookInput implements CallInfo {
  readonly exchange: Exchange;
  readonly requestId: string;
  readonly user: string | undefined;
  readonly tenantId: string | undefined;
  readonly contentType: string | undefined;
  readonly state: JsonObject | undefined;
  readonly directory: Directory;

  constructor(exchange: Exchange) {
    this.exchange = exchange;
    this.requestId = exchange.requestId;
    this.user = exchange.caller.user;
    this.tenantId = exchange.caller.tenant;
    this.contentType = exchange.request.headers['content-type'];
    this.state = exchange.pluginState;
    this.directory = exchange.revision.directory;
  }

  extensions(): Extensions {
    const { user, groups, scopes, claims } = this.exchange.caller;
    const roles = roleNames.parse(claims?.roles);
    const subject = { type: 'user', roles, teams: [...groups], permissions: [...scopes], claims };
    return {
      request: { request_id: this.requestId },
      http: { headers: withoutCredentials(this.exchange.headers) },
      security: user === undefined ? {} : { subject: { id: user, ...subject } },
    };
  }
}

interface HookOptions {
  serverId?: string | undefined;
  trail?: readonly NamedDestination[];
  signal?: Signal;
}

/** For hooks that run outside a call: the HTTP hooks, and the post hooks of a task's result. */
export function beginHooks(
  exchange: Exchange,
  options: HookOptions = {},
  revision = exchange.revision,
): ChainRun {
  const trace = traceHeadersIn(exchange.headers);
  const timeline = (exchange.timeline ??= new Timeline().reset(exchange.requestId));
  return revision.plugins.chain.begin(Object.assign(new HookInput(exchange), options, { trace, timeline }));
}
