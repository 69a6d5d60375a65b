import type { Decision, DecisionStep } from '../../api/policy/decision.ts';
import { rulingWords } from './ruling-words.ts';
import { h, type Child } from './dom.ts';
import { asShadow, badge, chips, code, muted, table, toneOf } from './parts.ts';
import { counted, duration } from './words.ts';

function verdictOf({ verdict, shadow }: DecisionStep): string {
  return shadow ? asShadow(verdict) : verdict;
}

function findingsOf(step: DecisionStep): Child {
  const found = Object.entries(step.findings ?? {}).map(([kind, count]) => `${count} ${kind}`);
  return chips([...found, ...rulingWords(step)]);
}

function bar(step: DecisionStep, totalMs: number): HTMLElement {
  const { startMs, durationMs } = step;
  const span = h('span', `span ${toneOf(verdictOf(step))}`);
  span.style.left = `min(${(100 * startMs) / totalMs}%, 100% - 4px)`;
  span.style.width = `${(100 * durationMs) / totalMs}%`;
  return h('div', { class: 'track', role: 'img', 'aria-label': `Started at ${duration(startMs)}` }, span);
}

/** Each plugin's verdict, and when in the call it ran. */
export function timeline({ steps, durationMs, omittedSteps }: Decision): Child {
  if (steps.length === 0) return h('p', 'muted', 'No plugin ran on this call.');
  // A shadow can outlast the call.
  const totalMs = Math.max(durationMs, ...steps.map((step) => step.startMs + step.durationMs)) || 1;
  const rows = steps.map((step) => [
    [
      h('strong', {}, step.plugin),
      ' ',
      chips([step.shadow && 'shadow', step.overriddenBy && `overridden by ${step.overriddenBy}`]),
    ],
    muted(step.hook),
    [badge(verdictOf(step)), ' ', step.code && code(step.code), ' ', findingsOf(step)],
    bar(step, totalMs),
    duration(step.durationMs),
  ]);
  return h(
    'div',
    'timeline',
    table(['Plugin', 'Hook', 'Verdict', `0 to ${duration(totalMs)}`, 'Took'], rows),
    omittedSteps !== undefined && h('p', 'muted', `And ${counted(omittedSteps, 'more step')}.`),
  );
}
