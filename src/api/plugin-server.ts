// What a plugin server is told through its environment, and assumes when it is not.

/** Holds the Plugin's config as JSON. */
export const CONFIG_VARIABLE = 'HOOKGATE_PLUGIN_CONFIG';
/** Holds the DNS name that a caller's certificate must have. */
export const CLIENT_NAME_VARIABLE = 'HOOKGATE_PLUGIN_CLIENT_NAME';

export const MCP_SERVER_PORT = 8000;
export const GRPC_SERVER_PORT = 50_051;
/** A probe has no client certificate, so under TLS health is served in plain text this far above the port. */
export const HEALTH_PORT_OFFSET = 1000;
