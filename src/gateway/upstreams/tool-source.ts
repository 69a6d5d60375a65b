import type { JsonObject } from '../../util/json.ts';
import type { CallError } from '../call-error.ts';
import type { Target } from '../target.ts';
import type { OutboundCall, Outcome } from './outbound.ts';

/** A tool that the gateway serves itself. */
export interface SourcedTool extends Target<'tool'> {
  /** As `tools/list` gives it. */
  definition: JsonObject & { name: string };
  /** Stands for its upstream in conditions, access rules and metrics. */
  serverId: string;
  /** For a tool that not every tenant has. Such a tool never takes a name from an upstream. */
  isFor?: (tenant: string | undefined) => boolean;
  /** Gets the arguments as the plugins left them. It never rejects: a failure is an outcome too. */
  call(args: JsonObject, outbound: OutboundCall): Promise<Outcome>;
  /** For a tool whose failures MCP clients get as error results. */
  errorResult?: (error: CallError) => JsonObject;
}
