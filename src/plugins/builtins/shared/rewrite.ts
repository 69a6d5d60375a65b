import type { z } from 'zod';
import { Pattern, patternProblem, type PatternOptions } from './pattern.ts';

export interface RewriteRule {
  pattern: string;
  template: string;
}

/** Applies the rules in order, each to what the one before it gave. */
export function rewriter(rules: RewriteRule[], options: PatternOptions): (text: string) => string {
  const replacers = rules.map(({ pattern, template }) => new Pattern(pattern, options).replacer(template));
  return (text) => replacers.reduce((current, replace) => replace(current), text);
}

/** Reports, at `key`, a template that does not fit its pattern. A bad pattern has its own report. */
export function checkTemplate(
  rule: RewriteRule,
  options: PatternOptions,
  key: string,
  context: z.RefinementCtx,
): void {
  if (context.issues.length > 0) return;
  const message = patternProblem(() => rewriter([rule], options));
  if (message) context.addIssue({ code: 'custom', path: [key], message });
}
