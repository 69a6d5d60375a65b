/** Where a call goes, as far as the choice of plugins depends on it. */
export interface Destination {
  /** The upstream's name. */
  serverId?: string;
  /** The plugins that a REST tool names. */
  chainPre?: readonly string[];
  chainPost?: readonly string[];
}

/** The name of a tool, prompt, resource or agent, and where that name leads. */
export interface NamedDestination extends Destination {
  name: string;
}
