import type { HeldTool } from '../../../api/replica-status.ts';
import { describeCounts } from '../../../pipeline/masking.ts';
import { compareText } from '../../../util/words.ts';
import type { Hold } from './hold.ts';

const LONGEST_NAME = 64;

/** The name may be the very text that was objected to, so only the characters that MCP allows in one are kept. */
function harmless(name: string): string {
  return name.slice(0, LONGEST_NAME).replaceAll(/[^\w.-]/g, '?');
}

/** For the status and the log. A tool that only waits for its first verdict is no news, and is left out. */
export function heldTools(holds: ReadonlyMap<string, { hold: Hold }>): HeldTool[] {
  return [...holds]
    .filter(([, { hold }]) => hold.type !== 'pending')
    .toSorted(([a], [b]) => compareText(a, b))
    .map(([name, { hold }]) => ({
      tool: harmless(name),
      plugin: hold.plugin,
      code: harmless(hold.code),
      found: hold.findings && describeCounts(hold.findings),
    }));
}
