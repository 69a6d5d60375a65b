import type { Finding } from '../../src/plugins/builtins/sensitive-data/detection/finding.ts';
import { Scanner } from '../../src/plugins/builtins/sensitive-data/detection/scanner.ts';
import { walkStrings } from '../../src/plugins/builtins/shared/walk.ts';

export const scanner = new Scanner(['secret', 'personal'], new Set());

/** Built here, so that no file holds a value in the shape of a secret. */
export const PASSWORD = ['hunter2', 'hunter2'].join('');
export const TOKEN = Buffer.from('d41f9c07b2e85a36f0c91d7e4b68a253c7e19f04', 'hex').toString('base64url');

export function valuesOf(text: string, findings: readonly Finding[]): string[] {
  return findings.map(({ start, end }) => text.slice(start, end));
}

export function found(text: string): string[] {
  return valuesOf(text, scanner.scan(text, undefined));
}

export function foundInPayload(payload: unknown): string[] {
  const values: string[] = [];
  walkStrings(payload, {
    text: (text, place) => void values.push(...valuesOf(text, scanner.scan(text, place))),
    number(value, place) {
      const digits = JSON.stringify(value);
      if (scanner.scanNumber(digits, place)) values.push(digits);
      return undefined;
    },
  });
  return values;
}

function eachLine(prefix: (number: number) => string) {
  return (text: string) =>
    text
      .split('\n')
      .map((line, index) => prefix(index + 8) + line)
      .join('\n');
}

/** The ways in which tools show a file. */
export const SHOWN: Record<string, (text: string) => string> = {
  'as it is': (text) => text,
  'with CRLF': (text) => `${text}\n`.replaceAll('\n', '\r\n'),
  'in a JSON string': (text) => JSON.stringify({ content: text, size: 1 }),
  'in JSON in JSON': (text) => JSON.stringify({ body: JSON.stringify({ content: `${text}\n` }) }),
  'between other strings': (text) =>
    JSON.stringify(JSON.stringify({ before: 'One\nTwo', content: text, after: ['Three', 4] })),
  'by cat -n': eachLine((number) => `${String(number).padStart(6)}\t`),
  'by grep -rn': eachLine((number) => `deploy/app.conf:${number}:`),
  'in a diff': (text) => `@@ -0,0 +1 @@\n${eachLine(() => '+')(text)}`,
};

/** The values of a text that one way of showing it hides or adds. */
export function differences(text: string, expected: readonly string[]): Record<string, string[]> {
  const results = Object.entries(SHOWN).map(([way, show]) => [way, found(show(text))] as const);
  return Object.fromEntries(results.filter(([, values]) => values.join('\0') !== expected.join('\0')));
}
