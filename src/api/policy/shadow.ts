import { z } from 'zod';
import { callSummary, newestFirst, ruling, verdict } from './decision.ts';

export const SHADOW_FINDINGS_KEPT = 100;

/** `absent` means that its hooks or conditions left it out. */
const opinion = ruling
  .pick({ rules: true, labels: true })
  .extend({ verdict: z.enum([...verdict.options, 'absent']), code: z.string().optional() });
export type Opinion = z.infer<typeof opinion>;

const shadowFinding = callSummary.extend({
  hook: z.string(),
  shadow: opinion,
  /** What the plugin that it replaces did. If both modified the payload, they did so differently. */
  live: opinion.optional(),
});
export type ShadowFinding = z.infer<typeof shadowFinding>;

/** What a shadow has done since it was last changed. */
const shadowResult = z.object({
  plugin: z.string(),
  replaces: z.string().optional(),
  /** One for each run on a hook. */
  verdicts: z.partialRecord(verdict, z.int()),
  /** Calls on which it was compared with the plugin that it replaces, and those of them on which they differed. */
  compared: z.int(),
  disagreed: z.int(),
  /** The newest runs in which it did something other than allow. */
  findings: z.array(shadowFinding),
  /** The newest calls on which the two differed. */
  disagreements: z.array(shadowFinding),
});
export type ShadowResult = z.infer<typeof shadowResult>;

export const shadowList = z.object({ shadows: z.array(shadowResult) });

function added(a: ShadowResult, b: ShadowResult): ShadowResult {
  const verdicts = { ...a.verdicts };
  for (const name of verdict.options) {
    const count = b.verdicts[name];
    if (count !== undefined) verdicts[name] = (verdicts[name] ?? 0) + count;
  }
  return {
    ...a,
    verdicts,
    compared: a.compared + b.compared,
    disagreed: a.disagreed + b.disagreed,
    findings: newestFirst([...a.findings, ...b.findings], SHADOW_FINDINGS_KEPT),
    disagreements: newestFirst([...a.disagreements, ...b.disagreements], SHADOW_FINDINGS_KEPT),
  };
}

/** Joins the results of several replicas or processes into one for each shadow. */
export function mergeShadowResults(results: readonly ShadowResult[]): ShadowResult[] {
  return [...Map.groupBy(results, ({ plugin }) => plugin).values()].map((same) => same.reduce(added));
}
