import type { JsonObject } from '../../api/json.ts';
import type { Outcome, Relay } from './relay.ts';

/** A tool that the gateway serves itself. The door wraps each call in access rules and hooks. */
export interface SourcedTool {
  /** As `tools/list` gives it. */
  definition: JsonObject & { name: string };
  /** Stands for its upstream in conditions, access rules and metrics. */
  serverId: string;
  /** The Plugins that run for this tool beside the global ones. */
  chainPre?: string[];
  chainPost?: string[];
  /** For a tool that not every tenant has. Such a tool never takes a name from an upstream. */
  isFor?: (tenant: string | undefined) => boolean;
  /** Gets the arguments as the plugins left them. It resolves with its failures too. */
  call(args: JsonObject, relay: Relay): Promise<Outcome>;
}

/** Tools of one revision that join `/mcp`, ahead of those of the upstreams. */
export interface ToolSource {
  tools: readonly SourcedTool[];
}
