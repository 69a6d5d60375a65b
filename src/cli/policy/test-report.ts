import { callsIn, type ApproverResult, type CallResult } from '../../api/policy/case.ts';
import { hasPassed, type RanCase } from '../../local/policy-tests/run-cases.ts';
import { jsonText } from '../shared/output.ts';
import { shown } from '../shared/table.ts';
import { stepsText, summaryOf } from './decision-text.ts';

interface Run {
  cases: readonly RanCase[];
  unreached: readonly string[];
}

function mismatchLines({ result }: RanCase): string[] {
  return result.mismatches.map(({ step, field, expected, actual }) =>
    shown(`${step === undefined ? '' : `step ${step}: `}${field}: expected ${expected}, got ${actual}`),
  );
}

function warningText({ result }: RanCase): string {
  const warnings = new Set(callsIn(result).flatMap(({ warning }) => warning ?? []));
  return [...warnings].map((warning) => `      warning: ${shown(warning)}\n`).join('');
}

function approverText({ approver, outcome, refusal }: ApproverResult): string {
  return `${shown(`The decision of ${approver} was ${outcome}. ${refusal ?? ''}`.trim())}\n`;
}

function callText({ decision, labels }: CallResult): string {
  const labelled = labels ? `Labels after the call: ${shown(labels.join(', '))}.\n` : '';
  return `${summaryOf(decision)}\n${labelled}${stepsText(decision)}`;
}

function failureText(ran: RanCase): string {
  const failed = ran.result.steps?.at(-1) ?? ran.result;
  return `${mismatchLines(ran).join('\n')}\n${'approver' in failed ? approverText(failed) : callText(failed)}`;
}

function unreachedText({ unreached }: Run): string {
  return unreached.length === 0 ? '' : `No case reached these plugins: ${unreached.join(', ')}.\n`;
}

export function textReport(run: Run): string {
  const entries = run.cases.map((ran) => {
    const name = shown(ran.policyCase.name);
    if (hasPassed(ran)) return `ok    ${name}\n${warningText(ran)}`;
    return `FAIL  ${name} (${ran.file}:${ran.line})\n${warningText(ran)}${failureText(ran).replaceAll(/^(?=.)/gm, '      ')}`;
  });
  const passed = run.cases.filter(hasPassed).length;
  return `${entries.join('')}\n${unreachedText(run)}${passed} passed, ${run.cases.length - passed} failed.\n`;
}

export function jsonReport({ cases, unreached }: Run): string {
  const entries = cases.map((ran) => {
    const { policyCase, file, line, result } = ran;
    return { name: policyCase.name, file, line, passed: hasPassed(ran), ...result };
  });
  return jsonText({ cases: entries, unreached });
}

/** XML has no way to write most control characters, not even as references. */
function escaped(text: string): string {
  return text
    .toWellFormed()
    .replaceAll(/[^\n\P{Cc}]|[\ufffe\uffff]/gu, '\ufffd')
    .replaceAll(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function attributes(values: Record<string, string | number>): string {
  return Object.entries(values)
    .map(([name, value]) => `${name}="${escaped(String(value))}"`)
    .join(' ');
}

function totalsOf(cases: readonly RanCase[]): { tests: number; failures: number; time: string } {
  const time = cases.reduce((sum, { durationMs }) => sum + durationMs, 0) / 1000;
  return {
    tests: cases.length,
    failures: cases.filter((ran) => !hasPassed(ran)).length,
    time: time.toFixed(3),
  };
}

function testcase(ran: RanCase): string {
  const { policyCase, file, line } = ran;
  const head = `    <testcase ${attributes({ name: policyCase.name, classname: file, file, line, time: totalsOf([ran]).time })}`;
  if (hasPassed(ran)) return `${head}/>\n`;
  const failure = `<failure ${attributes({ message: mismatchLines(ran).join('; ') })}>${escaped(failureText(ran))}</failure>`;
  return `${head}>\n      ${failure}\n    </testcase>\n`;
}

/** One suite for each file of cases. */
export function junitReport(run: Run): string {
  const note =
    run.unreached.length === 0 ? '' : `    <system-out>${escaped(unreachedText(run))}</system-out>\n`;
  const suites = [...Map.groupBy(run.cases, ({ file }) => file)].map(
    ([name, cases]) =>
      `  <testsuite ${attributes({ name, ...totalsOf(cases) })}>\n${cases.map(testcase).join('')}${note}  </testsuite>\n`,
  );
  const root = attributes({ name: 'hookgate test', ...totalsOf(run.cases) });
  return `<?xml version="1.0" encoding="UTF-8"?>\n<testsuites ${root}>\n${suites.join('')}</testsuites>\n`;
}
