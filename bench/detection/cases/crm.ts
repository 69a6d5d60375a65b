import type { Dice } from '../../shared/writers.ts';
import { caseOf, marked, type Case } from './case.ts';
import { aPhone } from './phones.ts';

const RECORDS_OF_A_LAYOUT = 4;

const PLACES = [
  { region: 'GB', street: '# Mill Lane', postcode: 'LS# 4QT', names: ['Ada', 'Siobhan', "O'Neill", 'Hart'] },
  { region: 'US', street: '# Oak Ave, Apt 4', postcode: '941#', names: ['Will', 'Mary Jo', 'Brown', 'Wu'] },
  { region: 'DE', street: 'Lindenstraße #', postcode: '104#', names: ['Jörg', 'Anke', 'Müller', 'Voß'] },
  { region: 'FR', street: '# rue Pasteur', postcode: '750#', names: ['Zoé', 'Jean-Luc', 'Le Gall', 'Roy'] },
  {
    region: 'BR',
    street: 'Rua Augusta, #',
    postcode: '013#-100',
    names: ['João', 'Ana', 'da Silva', 'Reis'],
  },
  { region: 'JP', street: '神南1丁目#-3', postcode: '150-00#', names: ['花子', '健', '山田', '佐藤'] },
] as const;

function aPerson(dice: Dice) {
  const { region, street, postcode, names } = dice.pick(PLACES);
  const numbered = (text: string) => text.replace('#', String(10 + dice.below(90)));
  const [first, last] = [dice.pick(names.slice(0, 2)), dice.pick(names.slice(2))];
  const phone = aPhone(region, dice);
  const [year, month, day] = [1950 + dice.below(55), `0${1 + dice.below(9)}`, 10 + dice.below(19)];
  return {
    first,
    last,
    name: `${first} ${last}`,
    email: numbered(dice.pick(['jd#@gmail.com', 'm.k#@acme.co.uk', 'orders+#@posteo.de'])),
    phone: dice.pick([phone.number, phone.formatInternational(), phone.formatNational()]),
    street: numbered(street),
    postcode: numbered(postcode),
    birthday: dice.pick([`${year}-${month}-${day}`, `${day}.${month}.${year}`, `${month}/${day}/${year}`]),
  };
}

type Field = keyof ReturnType<typeof aPerson>;
type Spelling = Partial<Record<Field, string>>;
type Row = Record<string, string | number>;

function spelling(keys: string): Spelling {
  const fields: Field[] = ['first', 'last', 'name', 'email', 'phone', 'street', 'postcode', 'birthday'];
  const entries = keys.split('|').map((key, at) => [fields[at], key]);
  return Object.fromEntries(entries.filter(([, key]) => key !== ''));
}

/** As the APIs and exports of common CRMs and directories name them. A dot nests a key in JSON. */
const SPELLINGS = [
  'first_name|last_name||email|phone|street_address|postal_code|date_of_birth',
  'firstName|lastName||emailAddress|phoneNumber|addressLine1|zipCode|birthDate',
  'FirstName|LastName||Email|MobilePhone|MailingStreet|MailingPostalCode|Birthdate',
  'firstname|lastname||email|mobilephone|address|zip|dob',
  'First Name|Last Name||E-mail Address|Home Phone|Home Street|Home Postal Code|Birthday',
  'givenName|surname||mail|businessPhone|streetAddress|postalCode|birthday',
  'given_name|family_name||email|phone_number|address.street|address.postcode|birthdate',
  '||full_name|contact_email|tel|billing.address1|billing.zip|born_on',
  '||CUSTOMER_NAME|EMAIL_ADDR|PHONE_NO|ADDR_LINE_1|POST_CODE|BIRTH_DT',
  '||contactName|email|mobile|shipping.address.line1|shipping.address.postal_code|dateOfBirth',
].map(spelling);

function nested(row: Row): object {
  const root: Record<string, unknown> = {};
  for (const [path, value] of Object.entries(row)) {
    const keys = path.split('.');
    let owner = root;
    for (const key of keys.slice(0, -1)) owner = (owner[key] ??= {}) as Record<string, unknown>;
    owner[keys.at(-1)!] = value;
  }
  return root;
}

function csv(rows: Row[], separator: string, lineEnd: string): string {
  const cell = (value: string | number) => (String(value).includes(separator) ? `"${value}"` : value);
  const lines = [Object.keys(rows[0]), ...rows.map((row) => Object.values(row))];
  return lines.map((cells) => cells.map(cell).join(separator) + lineEnd).join('');
}

const LAYOUTS: Record<string, (rows: Row[]) => string> = {
  JSON: (rows) => JSON.stringify({ results: rows.map(nested) }),
  structuredContent: (rows) => JSON.stringify({ results: rows.map(nested) }),
  'indented JSON': (rows) => JSON.stringify(rows.map(nested), null, 2),
  'JSON in a string': (rows) => JSON.stringify({ status: 200, body: JSON.stringify(rows.map(nested)) }),
  CSV: (rows) => csv(rows, ',', '\n'),
  'CSV with semicolons': (rows) => csv(rows, ';', '\r\n'),
};

function aRow(keys: Spelling, dice: Dice): Row {
  const person = aPerson(dice);
  const personal = Object.entries(keys).map(([field, key]) => [key, marked(person[field as Field])]);
  return {
    id: 1000 + dice.below(9000),
    ...Object.fromEntries(personal),
    plan: 'team',
    created: '2026-03-14',
  };
}

export function crmRecords(dice: Dice): Case[] {
  return SPELLINGS.flatMap((keys) =>
    Object.entries(LAYOUTS).map(([layout, write]) => {
      const rows = Array.from({ length: RECORDS_OF_A_LAYOUT }, () => aRow(keys, dice));
      const kinds = rows.flatMap(() => Object.values(keys));
      return { ...caseOf(write(rows), kinds), isStructured: layout === 'structuredContent' };
    }),
  );
}
