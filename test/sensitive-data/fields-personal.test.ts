import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { differences, found, foundInPayload, scanner } from './fields-support.ts';

const [FIRST, LAST, FULL] = ['Ada', 'Okafor', 'Ada Okafor'];
const [STREET, CITY, ZIP] = ['12 Mill Lane', 'Leeds', 'LS1 4AP'];
const [BORN, PHONE, MAIL] = ['1985-12-10', '0113 496 0958', 'ada@okafor.org'];
const PERSONAL = new Set<unknown>([FIRST, LAST, FULL, STREET, CITY, ZIP, BORN, PHONE, MAIL, 'Flat 4', 94107]);

function personalIn(value: unknown): string[] {
  if (typeof value === 'object' && value !== null) return Object.values(value).flatMap(personalIn);
  return PERSONAL.has(value) ? [String(value)] : [];
}

const RECORDS = {
  Salesforce: {
    attributes: { type: 'Contact' },
    Id: '0035g00000AbCdEAAV',
    Name: FULL,
    FirstName: FIRST,
    LastName: LAST,
    MailingStreet: STREET,
    MailingCity: CITY,
    MailingPostalCode: ZIP,
    MobilePhone: PHONE,
    Birthdate: BORN,
    Date_of_Birth__c: BORN,
    Account: { Name: 'Northern Mills' },
  },
  HubSpot: {
    id: '512',
    properties: {
      firstname: FIRST,
      lastname: LAST,
      address: STREET,
      city: CITY,
      zip: ZIP,
      mobilephone: PHONE,
    },
    createdAt: '2024-03-01T10:00:00Z',
  },
  Stripe: {
    object: 'customer',
    address: { city: CITY, country: 'GB', line1: STREET, line2: 'Flat 4', postal_code: ZIP },
    balance: 2147483648,
    name: FULL,
    phone: PHONE,
    shipping: { name: FULL, carrier: 'Royal Mail' },
  },
  Dynamics: {
    fullname: FULL,
    address1_line1: STREET,
    address1_city: CITY,
    address1_postalcode: ZIP,
    telephone1: PHONE,
  },
  Graph: {
    displayName: FULL,
    givenName: FIRST,
    surname: LAST,
    businessPhones: [PHONE],
    jobTitle: 'Head Buyer',
  },
  SCIM: {
    name: { formatted: FULL, givenName: FIRST, familyName: LAST },
    phoneNumbers: [{ type: 'work', value: PHONE }],
    addresses: [{ streetAddress: STREET, locality: CITY, postalCode: ZIP }],
  },
  nested: { name: { first: FIRST, last: LAST }, home: { street: STREET, zip: 94107 }, dob: BORN },
  contacts: { contacts: [{ name: FULL, email: MAIL }, { name: FULL }], product: { name: 'Blue Widget' } },
  'Title Case': { 'First Name': FIRST, 'Address Line 1': STREET, 'Zip Code': ZIP, 'Date of Birth': BORN },
  German: { Vorname: FIRST, Nachname: LAST, Straße: STREET, PLZ: 94107, Geburtsdatum: BORN },
};

describe.each(Object.entries(RECORDS))('a %s record', (_, record) => {
  const expected = personalIn(record);

  it('has its personal fields found in a payload, and no others', () => {
    expect(foundInPayload(record)).toEqual(expected);
  });

  it.each([
    ['JSON', JSON.stringify(record)],
    ['indented JSON', JSON.stringify(record, undefined, 2)],
    ['YAML', stringify(record)],
    ['YAML with lists that are not indented', stringify(record, { indentSeq: false })],
    [
      "Python's repr",
      JSON.stringify(record).replaceAll('"', "'").replaceAll("':", "': ").replaceAll(',', ', '),
    ],
  ])('has them found in %s', (_format, text) => {
    expect(differences(text, expected)).toEqual({});
  });
});

describe('a table', () => {
  const columns = ['id', 'First Name', 'last_name', 'plan', 'street', 'zip', 'dob'];
  const row = ['7', FIRST, LAST, 'Gold Plus', STREET, ZIP, BORN];
  const rows = [columns, row, row];
  const lines = (format: (cells: string[]) => string) => rows.map(format);
  const ruled = (rule: string, [head, ...body]: string[]) => [head, rule, ...body].join('\n');

  it.each([
    ['CSV', lines((cells) => cells.join(',')).join('\n')],
    ['CSV after a sentence', `Found 2 rows:\n${lines((cells) => cells.join(',')).join('\n')}`],
    ['CSV in quotes', lines((cells) => cells.map((cell) => `"${cell}"`).join(',')).join('\n')],
    ['CSV with spaces', lines((cells) => cells.join(', ')).join('\n')],
    ['CSV with semicolons', lines((cells) => cells.join(';')).join('\n')],
    ['TSV', lines((cells) => cells.join('\t')).join('\n')],
    [
      'Markdown',
      ruled(
        '|---|---|',
        lines((cells) => `| ${cells.join(' | ')} |`),
      ),
    ],
    [
      'psql',
      `${ruled(
        '----+----',
        lines((cells) => ` ${cells.join('  | ')}`),
      )}\n(2 rows)`,
    ],
    ['sqlite', lines((cells) => cells.join('|')).join('\n')],
    [
      'box drawing',
      ruled(
        '├───┼───┤',
        lines((cells) => `│ ${cells.join(' │ ')} │`),
      ),
    ],
    ['JSON rows', JSON.stringify({ columns, rows: [row, row] })],
    ['JSON rows under a first row', JSON.stringify({ values: rows })],
  ])('has its personal columns found in %s', (_, text) => {
    expect(differences(text, personalIn(rows))).toEqual({});
  });

  it('has them found in indented JSON rows', () => {
    const text = JSON.stringify({ columns, rows: [row, row] }, undefined, 2);
    expect(found(text)).toEqual(personalIn(rows));
    expect(found(JSON.stringify({ text }))).toEqual(personalIn(rows));
  });

  it('has them found in the rows of a payload', () => {
    expect(foundInPayload({ columns, rows: [row, row] })).toEqual(personalIn(rows));
    expect(foundInPayload({ values: rows })).toEqual(personalIn(rows));
  });

  it('keeps its columns apart when a cell holds commas, quotes or lines', () => {
    const text = `note,address,surname\n"a, ""b""\nc","${STREET}, ${CITY}",${LAST}\n,,O'Neil`;
    expect(differences(text, [`${STREET}, ${CITY}`, LAST, "O'Neil"])).toEqual({});
  });

  it('may have a single column, or lie on its side', () => {
    expect(found(` last_name\n-----------\n ${LAST}\n(1 row)`)).toEqual([LAST]);
    expect(found(`-[ RECORD 1 ]---\nfirst_name | ${FIRST}\nplan       | Gold\nzip        | ${ZIP}`)).toEqual([
      FIRST,
      ZIP,
    ]);
  });
});

describe('labels and elements', () => {
  it.each([
    [`Name: ${FULL}\nDate of birth: 10 December 1985\nPlan: Gold Plus`, [FULL, '10 December 1985']],
    [`- **Home address:** ${STREET}, ${CITY} ${ZIP}`, [`${STREET}, ${CITY} ${ZIP}`]],
    [`First name: ${FIRST}, Last name: ${LAST}, Plan: Gold`, [FIRST, LAST]],
    [`Customer: ${FULL}\nOrder: 1042`, [FULL]],
    [`address: Rose Cottage\npostcode: ${ZIP}`, ['Rose Cottage', ZIP]],
    ['address: 神南1丁目2-3', ['神南1丁目2-3']],
    [`event=signup first_name=${FIRST} plan=Gold`, [FIRST]],
    [`User(first_name='${FIRST}', role='Admin')`, [FIRST]],
    [`<customer>\n  <name>${FULL}</name>\n  <PostalCode>${ZIP}</PostalCode>\n</customer>`, [FULL, ZIP]],
    ['{"passport_number": "X1234567", "account_number": "31926819"}', ['X1234567', '31926819']],
  ])('tell the values in %j', (text, values) => {
    expect(differences(text, values)).toEqual({});
  });
});

describe('what is no record', () => {
  it.each([
    '{"name": "Blue Widget", "city": "Leeds", "size": 2147483648}',
    '{"first_name": {"type": "string"}, "required": ["first_name", "last_name"]}',
    '{"first_name": "string", "zip": "number"}',
    '{"first_name": "First name", "last_name": "Nachname", "street": "Street address"}',
    '{"firstName": "Jméno", "lastName": "Příjmení", "phone": "Telefon"}',
    '{"address": "10.0.0.1:8080", "bind_address": "12 Main"}',
    '{"client_name": "Acme Desktop"}',
    'first_name = models.CharField(max_length=30)',
    'user = { firstName: form.firstName, lastName: surname }',
    'SELECT first_name, last_name, zip\nFROM people, places',
    '| Field | Type |\n|---|---|\n| first_name | string |\n| last_name | The family name |',
    '- name: Install Node\n  uses: actions/setup-node@v4',
    'first_name: Required. The given name of the user.',
  ])('is left in %j', (text) => {
    expect(differences(text, [])).toEqual({});
  });
});

it('says of a number in JSON text that its key names it', () => {
  expect(scanner.scan('{"phone":4155550132}', undefined)).toEqual([
    { kind: 'phone', class: 'personal', start: 9, end: 19, isNamed: true },
  ]);
});
