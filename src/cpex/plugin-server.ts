// What a plugin server is told through its environment, and assumes when it is not.

/** Holds the Plugin's config as JSON. */
export const CONFIG_VARIABLE = 'HOOKGATE_PLUGIN_CONFIG';
/** Holds the DNS name that a caller's certificate must have. */
export const CLIENT_NAME_VARIABLE = 'HOOKGATE_PLUGIN_CLIENT_NAME';

export const MCP_SERVER_PORT = 8000;
export const GRPC_SERVER_PORT = 50_051;
/** A probe has no client certificate, so under TLS health is served in plain text this far above the port. */
export const HEALTH_PORT_OFFSET = 1000;

/** What `python -m` runs. */
export const CPEX_MCP_SERVER = 'cpex.framework.external.mcp.server.runtime';

const STRING_OR_BARE_EXPONENT = /"(?:[^"\\]|\\.)*"|(?<![\d.])(\d+)(e[-+]\d+)/g;
const MISREAD_IN_STRING = /\{(?=[{%#])|[\u007f-\u009f\u2028\u2029\ufffe\uffff]/g;

function escaped(character: string): string {
  return String.raw`\u` + character.charCodeAt(0).toString(16).padStart(4, '0');
}

/**
 * JSON as a config file that CPEX reads as it was written. CPEX renders the file as a Jinja template, and then
 * reads it as YAML 1.1, which refuses or folds some characters and takes `1e-7` for text.
 */
export function asCpexFile(json: string): string {
  return json.replaceAll(STRING_OR_BARE_EXPONENT, (match, digits?: string, exponent?: string) =>
    digits === undefined ? match.replaceAll(MISREAD_IN_STRING, escaped) : `${digits}.0${exponent}`,
  );
}
