import { configFromSecrets } from '../api/config.ts';
import type { Workload } from '../api/fields/workload.ts';
import { contentHash } from '../util/hash.ts';
import { canonicalJson } from '../util/json.ts';
import { asCpexFile, CONFIG_VARIABLE, GRPC_SERVER_PORT, MCP_SERVER_PORT } from '../cpex/plugin-server.ts';
import type { PluginSpec } from '../api/plugin.ts';
import { resourceId, type ResourceName } from '../api/resource.ts';

// What a workload's server is told, in a pod and under `hookgate run` alike. The variables are CPEX's.

/** Holds the path of the generated CPEX config file. */
export const CPEX_PATH_VARIABLE = 'PLUGINS_CONFIG_PATH';

export function serverPort({ port, protocol }: Workload): number {
  return port ?? (protocol === 'grpc' ? GRPC_SERVER_PORT : MCP_SERVER_PORT);
}

export function addressVariables(
  host: string,
  port: number,
  protocol?: Workload['protocol'],
): Record<string, string> {
  return {
    PLUGINS_TRANSPORT: protocol === 'grpc' ? 'grpc' : 'http',
    PLUGINS_SERVER_HOST: host,
    PLUGINS_SERVER_PORT: String(port),
    PLUGINS_GRPC_SERVER_HOST: host,
    PLUGINS_GRPC_SERVER_PORT: String(port),
  };
}

export function isServerVariable(name: string): boolean {
  return name === CONFIG_VARIABLE || Object.hasOwn(addressVariables('', 0), name);
}

export interface ServerConfig {
  json: string;
  /** Only for a workload that names a `kind`. */
  cpexFile?: string;
}

export function serverConfig(
  resourceName: string,
  spec: PluginSpec,
  secretValues: Readonly<Record<string, string>>,
): ServerConfig {
  const config = { ...spec.config, ...Object.fromEntries(configFromSecrets(spec.configFrom, secretValues)) };
  const json = canonicalJson(config);
  const { kind, pluginName = resourceName } = spec.workload ?? {};
  if (kind === undefined) return { json };

  // The server would apply a weaker mode before it answers, and hide a block or an error from the gateway.
  const entry = { name: pluginName, kind, hooks: spec.hooks, mode: 'sequential', on_error: 'fail', config };
  return { json, cpexFile: asCpexFile(canonicalJson({ plugins: [entry] })) };
}

/** Changes when the server has to be started anew. It covers Secret values, so it is never published. */
export function launchHash(
  plugin: ResourceName,
  spec: PluginSpec,
  secretValues: Readonly<Record<string, string>>,
): string {
  return contentHash([
    resourceId(plugin),
    spec.workload,
    serverConfig(plugin.name, spec, secretValues),
    secretValues,
  ]);
}
