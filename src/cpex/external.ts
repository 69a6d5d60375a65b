import { posix } from 'node:path';
import { z } from 'zod';
import { placementOf, type CpexEntry, type CpexTls } from './config.ts';
import type { External, McpServer } from '../api/fields/external.ts';

export interface CpexExternal {
  /** Not yet checked: parse it with the `external` schema. */
  external: External & { pluginName: string };
  /** The entry's `tls` block. It names files, where a resource names Secrets. */
  tls?: CpexTls;
  timeoutSeconds?: number;
}

const venvConfig = z.object({
  class_name: z.string().catch(''),
  requirements_file: z.string().optional().catch(undefined),
});

/** How to reach an `external` or `isolated_venv` entry. For any other kind there is nothing. */
export function externalOf(entry: CpexEntry, pluginDirs: readonly string[] = []): CpexExternal | undefined {
  const { name: pluginName, kind, mcp, grpc, unix_socket: unixSocket } = entry;
  if (kind === 'isolated_venv') return { external: { pluginName, mcp: pythonServer(entry, pluginDirs) } };
  if (kind !== 'external') return undefined;

  if (mcp) return { external: { pluginName, mcp: mcpServer(mcp) }, tls: mcp.tls ?? undefined };
  if (grpc) {
    const address = {
      ...(grpc.target && { target: grpc.target }),
      ...(grpc.uds && { socketPath: grpc.uds }),
    };
    return {
      external: { pluginName, grpc: { ...address, ...(grpc.tls && { tls: {} }) } },
      tls: grpc.tls ?? undefined,
    };
  }
  return {
    external: { pluginName, unixSocket: { path: unixSocket?.path ?? '' } },
    timeoutSeconds: unixSocket?.timeout ?? undefined,
  };
}

function mcpServer({ proto, url, uds, script, cmd, env, cwd }: NonNullable<CpexEntry['mcp']>): McpServer {
  if (proto !== 'STDIO') {
    return { url: url ?? '', ...(proto === 'SSE' && { transport: 'sse' }), ...(uds && { socketPath: uds }) };
  }
  return {
    command: script ? scriptCommand(script) : (cmd ?? []),
    ...(env && { env: Object.entries(env).map(([name, value]) => ({ name, value })) }),
    ...(cwd && { cwd }),
  };
}

function scriptCommand(script: string): string[] {
  if (script.endsWith('.py')) return ['python3', script];
  return script.endsWith('.sh') ? ['sh', script] : [script];
}

function pythonServer(entry: CpexEntry, pluginDirs: readonly string[]): McpServer {
  const config = entry.config ?? {};
  const { class_name: className, requirements_file: requirements } = venvConfig.parse(config);
  // CPEX looks for the requirements in the plugin's own package, under the first of the plugin folders.
  const [packageName = ''] = className.split('.');
  const packageFolder = posix.join(pluginDirs[0] ?? '.', packageName);
  const inPackage = (file: string): string =>
    posix.isAbsolute(file) ? file : posix.join(packageFolder, file);
  return {
    python: {
      className,
      hooks: placementOf(entry).hooks ?? [],
      ...(requirements && { requirementsFile: inPackage(requirements) }),
      ...(pluginDirs.length > 0 && { paths: [...pluginDirs] }),
      config,
    },
  };
}
