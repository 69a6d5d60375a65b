import { z } from 'zod';
import { condition, mode, onError } from '../fields/hooks.ts';
import { permissionReport } from '../module-status.ts';
import { callKind } from './decision.ts';

/** The routes of the ops port that ask for an inspection token. All are GET but `trial`. */
export const INSPECTION_PATHS = {
  approvals: '/inspect/approvals',
  approval: '/inspect/approval',
  decisions: '/inspect/decisions',
  shadows: '/inspect/shadows',
  permissions: '/inspect/permissions',
  chain: '/inspect/chain',
  tools: '/inspect/tools',
  trial: '/inspect/try',
} as const;

export const permissionQuery = z.strictObject({
  /** Of audit entries, for each module. */
  limit: z.coerce.number<number>().int().min(1).max(2000).default(100),
});

export const permissionList = z.object({ modules: z.array(permissionReport) });

export const chainQuery = z.strictObject({
  tenant: z.string().min(1).optional(),
  kind: callKind.default('tool'),
  name: z.string().min(1),
});
export type ChainQuery = z.input<typeof chainQuery>;

const chainLink = z.object({
  plugin: z.string(),
  builtin: z.string().optional(),
  /** `tenant` for a Plugin with `tenantRef`. */
  layer: z.enum(['baseline', 'tenant']),
  mode,
  priority: z.int(),
  onError,
  /** The tenant has overridden it. */
  overridden: z.boolean(),
  shadow: z.boolean(),
  replaces: z.string().optional(),
  /** Set if it runs only for callers that match one of these. */
  onlyIf: z.array(condition).optional(),
});
export type ChainLink = z.infer<typeof chainLink>;

/** The plugins that a call would meet. */
export const effectiveChain = z.object({
  revision: z.string(),
  upstream: z.string().optional(),
  /** In running order, as are their links. The kind's pre and post hook are always there; HTTP hooks if used. */
  hooks: z.array(z.object({ hook: z.string(), links: z.array(chainLink) })),
  /** A plugin that the tool's own chain names, and that is not loaded. Every call is refused for it. */
  missing: z.string().optional(),
});
export type EffectiveChain = z.infer<typeof effectiveChain>;

export const toolQuery = z.strictObject({ tenant: z.string().min(1).optional() });

const offeredTool = z.object({
  /** As /mcp lists it. */
  name: z.string(),
  source: z.enum(['upstream', 'rest', 'module']),
  /** What conditions and access rules know its server as. */
  upstream: z.string().optional(),
  /** An upstream's own words. */
  description: z.string().optional(),
  inputSchema: z.record(z.string(), z.unknown()).optional(),
});
export type OfferedTool = z.infer<typeof offeredTool>;

export const toolList = z.object({ tools: z.array(offeredTool) });
