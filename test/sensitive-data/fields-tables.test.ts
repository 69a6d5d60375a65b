import { describe, expect, it } from 'vitest';
import { differences, found, PASSWORD } from './fields-support.ts';

const STORED = Buffer.from('Xk9vTq2mLp7wb').toString('base64');
const inJson = (text: string) => JSON.stringify({ content: text, size: 1 });

describe('a part of a file', () => {
  it.each([
    [`  b: ${STORED}\n  c: "${btoa(PASSWORD.slice(2))}"\ntype: Opaque`, [STORED, btoa(PASSWORD.slice(2))]],
    [
      '7,Ada,Lovelace,ada.lovelace@mills.org,1985-12-10,12 Mill Lane,Active\n8,Bob Stone,bstone@mills.org,2024-01-05',
      [
        'Ada',
        'Lovelace',
        'ada.lovelace@mills.org',
        '1985-12-10',
        '12 Mill Lane',
        'Bob Stone',
        'bstone@mills.org',
      ],
    ],
    ['Sales,Berlin,sales@mills.org,Open', ['sales@mills.org']],
  ])('%j', (text, values) => expect(differences(text, values)).toEqual({}));

  it.each([
    '  reason: ContainerCreating\n  policy: IfNotPresent',
    `  node_id: ${btoa('04:User583231')}\n  endCursor: ${btoa('cursor:v2:100')}`,
    `  sum: ${Buffer.from('d41f9c07b2e85a36f0c91d7e4b68a253', 'hex').toString('base64')}`,
    `  b: ${btoa('changeme')}`,
  ])('leaves %j alone', (text) => expect(found(text)).toEqual([]));
});

describe('tables', () => {
  it.each([
    [
      `INSERT INTO users (id, first_name, password) VALUES (1, 'Ada', '${PASSWORD}'),\n  (f(2, 3), 'O''Brien', NULL);`,
      ['Ada', PASSWORD, "O''Brien"],
    ],
    [
      'COPY public.users (id, first_name, last_name) FROM stdin;\n1\tAda\tKing\n2\tBob\t\\N\n\\.\n',
      ['Ada', 'King', 'Bob'],
    ],
    [
      '<table><tr><th>Plan</th><th>First name</th></tr>\n<tr><td>Gold</td><td class="a"><b>Ada</b></td></tr></table>',
      ['Ada'],
    ],
    ['<table><tr><th>Last name</th><td>King</td></tr></table>', ['King']],
    [
      '  first_name last_name  plan\n0        Ada  Lovelace  Gold\n1   Mary Ann     Stone  Free',
      ['Ada', 'Lovelace', 'Mary Ann', 'Stone'],
    ],
    ['ID   FIRST NAME   STATUS\n1    Ada          Ready\n2    Mary Ann     Ready', ['Ada', 'Mary Ann']],
    ['first_name\nAda\nBob', ['Ada', 'Bob']],
    ['id,first_name\n1,"Jo ""JJ"""\n', [expect.stringMatching(/^Jo \W+JJ\W+$/)]],
    ["[{'first_name': 'Ada', 'dob': datetime.date(1985, 12, 10)}]", ['Ada', '1985, 12, 10']],
    ['name,cell\nAda,4155550123', ['4155550123']],
    ['cell,value\n12345678,1', []],
    ['INSERT INTO users (first_name, password) VALUES ($1, :password), (?, %s)', []],
    ['first_name\nlast_name\nemail', []],
    ["{'created': datetime.date(1985, 12, 10)}", []],
  ])('%j', (text, values) => {
    expect(found(text)).toEqual(values);
    expect(found(inJson(text))).toEqual(values);
  });
});
