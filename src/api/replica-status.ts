import { z } from 'zod';
import { hookName, mode } from './fields/hooks.ts';

const pluginHealth = z.object({
  name: z.string(),
  version: z.string(),
  standby: z.boolean(),
  shadow: z.boolean().optional(),
  /** `disabled` means switched off by `onError: disable` until it recovers. */
  state: z.enum(['ok', 'connecting', 'unreachable', 'disabled']),
  message: z.string().optional(),
  /** What is in force, after defaults and an external server's entry. Absent until that is known. */
  hooks: z.array(hookName).optional(),
  mode: mode.optional(),
  warnings: z.array(z.string()),
});
export type PluginHealth = z.infer<typeof pluginHealth>;

/** A tool that is held back on `tool_definition`. */
const heldTool = z.object({
  /** Its name on its server, without any character that a name should not have. */
  tool: z.string(),
  plugin: z.string().optional(),
  code: z.string(),
  /** The kinds that a built-in found. */
  found: z.string().optional(),
});
export type HeldTool = z.infer<typeof heldTool>;

/** For example `add (guard: SUSPICIOUS_DEFINITION, found 1 concealment)`. */
export function describeHeld({ tool, plugin = 'the gateway', code, found }: HeldTool): string {
  return `${tool} (${plugin}: ${code}${found ? `, found ${found}` : ''})`;
}

const upstreamHealth = z.object({
  name: z.string(),
  state: z.enum(['ok', 'connecting', 'unreachable']),
  message: z.string().optional(),
  tools: z.int(),
  /** Names that it offers but does not get, because an earlier upstream has them. */
  clashes: z.array(z.string()),
  /** With `pinnedTools`: the first names, and the number, of the tools that are held back as new or changed. */
  unpinned: z.array(z.string()).optional(),
  unpinnedCount: z.int().optional(),
  /** With a plugin on `tool_definition`: the first, and the number, of the tools that are held back there. */
  held: z.array(heldTool).optional(),
  heldCount: z.int().optional(),
});
export type UpstreamHealth = z.infer<typeof upstreamHealth>;

const loadFailure = z.object({ version: z.string(), message: z.string() });
export type LoadFailure = z.infer<typeof loadFailure>;

/**
 * What a gateway replica says at `/status`. It has no clock or counter, so it changes only when there is
 * news. It names no tenant and holds no secret, since every pod in the cluster may be able to read it.
 */
export const replicaStatus = z.object({
  ready: z.boolean(),
  /** Absent until a config has been loaded, and while its workers are on different ones. */
  revision: z.string().optional(),
  /** The version of every entry that is enforced: the Gateway's, the chain's and the Tenants'. */
  versions: z.array(z.string()),
  /** Entries of the revision that could not be built. */
  failures: z.array(loadFailure),
  /** While there are any, no call is served. */
  missingRequiredPlugins: z.array(z.string()),
  /** Why the newest published config was not taken at all. */
  configError: z.string().optional(),
  /** Set while it cannot read the API server, so that changes reach it only through the kubelet's mounts. */
  followsMountedCopy: z.boolean().optional(),
  /** For the Gateway: names in its access rules that no upstream lists. */
  warnings: z.array(z.string()).optional(),
  plugins: z.array(pluginHealth),
  upstreams: z.array(upstreamHealth),
});
export type ReplicaStatus = z.infer<typeof replicaStatus>;

/** Of several reports on one plugin or upstream, the one to show. */
export function worst<Health extends { state: string }>(all: readonly Health[]): Health | undefined {
  return all.find(({ state }) => state !== 'ok') ?? all[0];
}
