import { z } from 'zod';
import { describeCounts, type ScanResult } from '../../../pipeline/masking.ts';
import { globMatcher } from '../../../util/glob.ts';
import { defineBuiltin } from '../define.ts';
import { globs } from '../shared/globs.ts';
import { findingsIn, KINDS, type Kind } from './findings.ts';

const exception = z
  .strictObject({
    tools: globs
      .min(1)
      .optional()
      .describe('Names as /mcp lists them. `*` stands for any text. Default: every tool.'),
    kinds: z.array(z.enum(KINDS)).min(1).optional().describe('Default: every kind.'),
  })
  .refine(({ tools, kinds }) => tools !== undefined || kinds !== undefined, 'Set tools, kinds or both.');

const configSchema = z.strictObject({
  except: z.array(exception).max(1000).default([]).describe('Findings that do not hold a tool back.'),
});

export const definitionGuard = defineBuiltin({
  name: 'definition_guard',
  description:
    "Holds back tools whose definitions hide text, try to steer the model, or name other servers' tools.",
  kinds: [],
  hooks: ['tool_definition'],
  config: configSchema,
  actsBy: () => 'blocking',
  create({ except }) {
    const exceptions = except.map(({ tools = ['*'], kinds = KINDS }) => ({
      covers: globMatcher(tools),
      kinds,
    }));
    return {
      handlers: {
        tool_definition(payload) {
          const excepted = exceptions.flatMap(({ covers, kinds }) => (covers(payload.name) ? kinds : []));
          const found = findingsIn(payload, excepted);
          return found.length === 0 ? undefined : heldBack(found);
        },
      },
    };
  },
});

function heldBack(found: readonly Kind[]): ScanResult<never> {
  const byKind = Map.groupBy(found.toSorted(), (kind) => kind);
  const findings = Object.fromEntries(byKind.entries().map(([kind, all]) => [kind, all.length]));
  return {
    continueProcessing: false,
    findings,
    violation: {
      code: 'SUSPICIOUS_DEFINITION',
      reason: 'Suspicious tool definition',
      description: `Found ${describeCounts(findings)}`,
      details: { findings },
    },
  };
}
