import type { DecisionCause } from '../../../api/policy/decision.ts';
import { describeCounts, type Counts } from '../../../pipeline/masking.ts';

/** Why a tool is held back by the hook on definitions. It has none of the definition's text, or a plugin's. */
export interface Hold {
  type: 'blocked' | 'error' | 'pending';
  plugin?: string | undefined;
  code: string;
  findings?: Counts | undefined;
}

export const PENDING: Hold = { type: 'pending', code: 'TOOL_NOT_CHECKED' };

const REASONS: Record<Hold['type'], string> = {
  blocked: 'The tool is held back for its definition',
  error: 'The tool is held back, as its definition could not be checked',
  pending: 'The tool is held back until its definition has been checked',
};

export function causeOf({ type, plugin, code, findings }: Hold): DecisionCause & { reason: string } {
  const found = findings ? `: found ${describeCounts(findings)}` : '';
  return { plugin, hook: 'tool_definition', code, reason: `${REASONS[type]}${found}.` };
}
