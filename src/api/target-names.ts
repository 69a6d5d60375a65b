// The names by which access rules, rules and hooks know what is not an MCP upstream.

/** No upstream's name has a colon, so a rule for an upstream never covers a module by chance. */
export function serverIdOfModule(plugin: string): string {
  return `module:${plugin}`;
}

export function serverIdOfRestTool(name: string): string {
  return `rest:${name}`;
}

export function serverIdOfAgent(name: string): string {
  return `a2a/${name}`;
}

/** The name of the upstream, module, REST tool or agent itself. */
export function bareNameOf(serverId: string): string {
  return serverId.replace(/^(rest:|module:|a2a\/)/, '');
}

/** The name of a module's action as a tool, on either protocol. */
export function toolNameOf({ plugin, action }: { plugin: string; action: string }): string {
  return `${plugin.replace('/', '__')}_${action}`;
}
