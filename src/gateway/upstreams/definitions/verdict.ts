import { randomUUID } from 'node:crypto';
import type { Chain } from '../../../pipeline/chain.ts';
import type { Link } from '../../../pipeline/link.ts';
import type { PluginReport } from '../../../pipeline/observer.ts';
import type { HookPayloads } from '../../../pipeline/payloads.ts';
import { clipped } from '../../../pipeline/timeline.ts';
import { memoize } from '../../../util/memoize.ts';
import type { Hold } from './hold.ts';

const HOOK = 'tool_definition';
const UNANSWERED: readonly PluginReport['verdict'][] = ['error', 'timeout', 'skipped'];

export interface Verdict {
  hold: Hold | undefined;
  /** False if a plugin gave no answer and may give one later, whatever its `onError` made of that. */
  isFinal: boolean;
  /** A plugin's server is away, which says nothing about this tool. */
  isServerAway: boolean;
}

export interface Question {
  serverId: string;
  payload: HookPayloads[typeof HOOK];
}

/** A plugin keeps its instance across reloads for as long as its code and config are the same. */
const idOf = memoize((_instance: object): string => randomUUID());

function keyOf(links: readonly Link[]): string {
  // The rest is its name and placement.
  return JSON.stringify(
    links.map(({ instance, health: _health, joining: _joining, ...rest }) => [idOf(instance), rest]),
  );
}

/** Who reads one tool's definition. The keys are equal only where the plugins would judge alike. */
export interface Readers {
  plugins: string;
  shadows: string;
  /** False if there are only shadows and plugins in the background, for which nobody waits. */
  mayHold: boolean;
}

/** Undefined if nobody does. */
export function readersOf(chain: Chain, serverId: string, name: string): Readers | undefined {
  const [live = [], shadows = []] = chain
    .plans(HOOK, { serverId, subject: name })
    .map(({ baseline }) => baseline.links);
  if (live.length + shadows.length === 0) return undefined;
  const mayHold = live.some(({ mode }) => mode !== 'fire_and_forget');
  return { plugins: keyOf(live), shadows: keyOf(shadows), mayHold };
}

/** Runs the hook on one definition. */
export async function askPlugins(
  chain: Chain,
  { serverId, payload }: Question,
  signal: AbortSignal,
): Promise<Verdict> {
  const reports: PluginReport[] = [];
  const observer = (report: PluginReport): void => void reports.push(report);
  const { refusal } = await chain
    .begin({ requestId: randomUUID(), serverId, signal, observer })
    .run(HOOK, payload);

  if (refusal?.type === 'violation') {
    const { plugin, violation } = refusal;
    const findings = reports.find((report) => report.plugin === plugin)?.findings;
    const hold: Hold = { type: 'blocked', plugin, code: clipped(violation.code), findings };
    return { hold, isFinal: true, isServerAway: false };
  }
  const failures = reports.filter(({ verdict }) => UNANSWERED.includes(verdict));
  // A definition stays too large for a plugin until one of the two changes.
  const isTooLarge = failures.every(({ code }) => code === 'CONTENT_TOO_LARGE');
  return {
    hold: refusal && { type: 'error', plugin: refusal.plugin, code: clipped(refusal.error.code) },
    isFinal: failures.length === 0 ? refusal === undefined : isTooLarge,
    isServerAway: failures.some(({ code }) => code === 'PLUGIN_UNREACHABLE'),
  };
}
