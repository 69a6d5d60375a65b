import type { JsonObject } from '../../../util/json.ts';
import { HandlerContext } from '../../../pipeline/context.ts';
import { describeCounts, type ScanResult } from '../../../pipeline/masking.ts';
import type { Violation } from '../../../pipeline/plugin.ts';
import { slicedGuard, type TextGuard } from '../shared/text-hooks.ts';
import { ArgumentCheck } from './argument-check.ts';
import type { DataClass } from './detection/finding.ts';
import type { ConfiguredFinder, Finder } from './finder.ts';
import { Issuer, type PlaceholderPolicy } from './placeholders/issuer.ts';
import { factsOf } from './placeholders/restore-rules.ts';
import type { Presidio } from './presidio.ts';
import { ResultMasking } from './result-masking.ts';

const CODE = 'SENSITIVE_DATA';

/** Blocks a request in which the finder finds anything. */
export function requestGuard(finder: Finder): TextGuard {
  return slicedGuard(
    () => new ArgumentCheck(finder),
    ({ counts, arguments: names, overrun }, _edited, { noun }): ScanResult<JsonObject> | undefined => {
      if (overrun) return { continueProcessing: false, violation: overrunViolation(overrun, noun) };
      if (counts === undefined) return undefined;
      const where = names.length > 0 ? `, in ${names.join(', ')}` : '';
      const violation: Violation = {
        code: CODE,
        reason: `Sensitive data in the ${noun}`,
        description:
          `Found ${describeCounts(counts)}${where}. Such values may not be sent. Leave them out, or refer to ` +
          'them by name, as with an environment variable.',
        details: { findings: counts, arguments: names },
      };
      return { continueProcessing: false, violation, findings: counts };
    },
  );
}

/** Masks what the finder finds in a result, and blocks the result if any of that is of the classes `blocked`. */
export function resultGuard(
  finder: Finder,
  policy: PlaceholderPolicy,
  blocked: readonly DataClass[],
): TextGuard {
  return slicedGuard(
    (_subject, context) => {
      const onPlaceholders = HandlerContext.isMasked(context) ? 'keep' : 'mask';
      return new ResultMasking(finder, () => new Issuer(policy, factsOf(context)), onPlaceholders);
    },
    ({ counts, classes, overrun }, modifiedPayload, { noun }): ScanResult<JsonObject> | undefined => {
      if (overrun) {
        const violation = overrunViolation(overrun, noun);
        return { continueProcessing: false, violation, modifiedPayload, isMasked: true };
      }
      if (counts === undefined) return undefined;
      const masked = {
        modifiedPayload,
        findings: counts,
        isMasked: true,
        metadata: { sensitive_data: counts },
      };
      if (!blocked.some((each) => classes?.has(each))) return masked;
      const violation: Violation = {
        code: CODE,
        reason: `Sensitive data in the ${noun}`,
        description: `Found ${describeCounts(counts)}. Ask for something that does not hold such values.`,
        details: { findings: counts },
      };
      // The masked payload goes with the block, for the modes that can edit but not block.
      return { ...masked, continueProcessing: false, violation };
    },
  );
}

function overrunViolation(kind: string, noun: string): Violation {
  return {
    code: CODE,
    reason: `The ${noun} could not be scanned`,
    description:
      `The pattern for ${kind} read far past the end of too many of its matches, so the search was stopped. ` +
      "The gateway's owner can bound its open repeats: write .{0,200} for .*",
    details: { pattern: kind },
  };
}

/** Has Presidio read the payload's texts first. If it cannot, this throws, and the call is refused. */
export function withPresidio(
  presidio: Presidio,
  finder: ConfiguredFinder,
  guardWith: (finder: Finder) => TextGuard,
): TextGuard {
  return async (subject, context) => {
    const distinct = new Set<string>();
    subject.walk({ text: (text) => void distinct.add(text) });
    const texts = [...distinct];
    const findings = await presidio.analyze(texts, context.signal);
    const analyzed = new Map(texts.map((text, index) => [text, findings[index] ?? []]));
    return guardWith(finder.with(analyzed))(subject, context);
  };
}
