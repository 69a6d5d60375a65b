import { describe, expect, it } from 'vitest';
import { KINDS, Scanner } from '../../src/plugins/builtins/sensitive-data/detection/scanner.ts';
import { areApart } from '../../src/plugins/builtins/shared/spans.ts';
import { STEP_LENGTH, withoutPause } from '../../src/plugins/builtins/shared/steps.ts';
import { foundInPayload, PASSWORD, scanner, SHOWN, TOKEN } from './fields-support.ts';

const GITLAB = ['glpat', TOKEN.slice(3, 23)].join('-');
const MIXED = `DB_PASSWORD=${PASSWORD}\nGITLAB_TOKEN=${GITLAB}\nfirst_name: Ada\nWrite to ada@okafor.org\n`;
const TABLE_ROW = 'Ada,10435\n';

function kindsIn(text: string, by = scanner): string[] {
  return by.scan(text, undefined).map(({ kind }) => kind);
}

describe('the scanner', () => {
  it("names a value by its provider's shape before its field", () => {
    const kinds = kindsIn(MIXED);
    expect(kinds).toEqual(['password', 'gitlab_token', 'person_name', 'email']);
    expect(kinds.map((kind) => KINDS.get(kind))).toEqual(['secret', 'secret', 'personal', 'personal']);
  });

  it('finds only the classes that it is given', () => {
    expect(kindsIn(MIXED, new Scanner(['secret'], new Set()))).toEqual(['password', 'gitlab_token']);
    expect(kindsIn(MIXED, new Scanner(['personal'], new Set()))).toEqual(['person_name', 'email']);
  });

  it('leaves a kind that is excepted, also under a telling name', () => {
    const except = new Scanner(['secret', 'personal'], new Set(['gitlab_token', 'person_name']));
    expect(kindsIn(MIXED, except)).toEqual(['password', 'email']);
  });

  it('takes for a secret what holds one, even if a kind inside it is excepted', () => {
    const text = 'DB_PASSWORD=ada@okafor.org';
    expect(kindsIn(text)).toEqual(['password']);
    expect(kindsIn(text, new Scanner(['secret', 'personal'], new Set(['email'])))).toEqual(['password']);
  });

  it('finds a number only if its key says so', () => {
    const payload = { size: 4155550132, phone: 4155550132, zip: 94107, password: 739104, max_tokens: 4096 };
    expect(foundInPayload(payload)).toEqual(['4155550132', '94107', '739104']);
  });
});

describe('a long text', () => {
  const LONG = {
    settings: MIXED.repeat(600),
    'a table': `first_name,zip\n${TABLE_ROW.repeat(6000)}`,
    'a Secret': `data:\n${'  user: YXBw\n'.repeat(5000)}kind: Secret\n`,
    'JSON rows': JSON.stringify({
      columns: ['surname'],
      rows: Array.from({ length: 6000 }, () => ['Okafor']),
    }),
  };

  it.each(Object.entries(LONG))('of %s has the same findings in steps', (_, plain) => {
    for (const text of [plain, JSON.stringify({ content: plain })]) {
      const findings = withoutPause(scanner.scanInSteps(text, undefined));
      expect(findings.length).toBeGreaterThan(2000);
      expect(findings).toEqual(scanner.scan(text, undefined));
    }
  });

  it('pauses while it reads a table, and is not disturbed by scans in between', () => {
    const text = LONG['a table'];
    const steps = scanner.scanInSteps(text, undefined);
    let pauses = 0;
    let step = steps.next();
    for (; !step.done; step = steps.next(), pauses++) scanner.scan(`zip,b\n1,2\n${MIXED}`, undefined);
    expect(pauses).toBeGreaterThan((2 * text.length) / STEP_LENGTH);
    expect(step.value).toHaveLength(12_000);
  });
});

it('gives findings that are in order, apart and inside the text, whatever the text', () => {
  const marks = '"\'\\:=,|[]{}<>-\n\t '.split('');
  const words = [
    'password',
    'first_name',
    'name',
    'value',
    'zip',
    'Ada Okafor',
    '94107',
    PASSWORD,
    '\\n',
    ': ',
  ];
  const openings = ['kind: Secret\n', 'data:\n', '"kind":"Secret"', '"data":{', '[["', 'zip,dob\n', '  '];
  const pieces = [...marks, ...words, ...openings, '<password>', '</password>'];
  let seed = 15;
  const next = (bound: number) => (seed = (seed * 48_271) % 2_147_483_647) % bound;
  let count = 0;
  for (let round = 0; round < 1500; round++) {
    const plain = Array.from({ length: 40 }, () => pieces[next(pieces.length)]).join('');
    const shows = Object.values(SHOWN);
    const text = shows[round % shows.length]!(plain);
    const findings = scanner.scan(text, undefined);
    const isInside = findings.every(({ start, end }) => start >= 0 && start < end && end <= text.length);
    expect({ text, isSound: isInside && areApart(findings) }).toEqual({ text, isSound: true });
    count += findings.length;
  }
  expect(count).toBeGreaterThan(50);
});
