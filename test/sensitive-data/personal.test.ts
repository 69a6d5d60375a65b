import { getCountries, getExampleNumber } from 'libphonenumber-js';
import examples from 'libphonenumber-js/mobile/examples';
import { describe, expect, it } from 'vitest';
import {
  PERSONAL_DETECTORS,
  PERSONAL_KINDS,
} from '../../src/plugins/builtins/sensitive-data/detection/personal/index.ts';
import { Search, sieveFor } from '../../src/plugins/builtins/shared/search.ts';
import { mergeOverlaps } from '../../src/plugins/builtins/shared/spans.ts';

const search = new Search(PERSONAL_DETECTORS, sieveFor(PERSONAL_DETECTORS));

function found(text: string) {
  return mergeOverlaps(search.all(text, undefined)).map(({ type, start, end }) => [
    type,
    text.slice(start, end),
  ]);
}

const lines = (text: string) => text.trim().split(/\n\s*/);

/** Each line is a text, with what must be found in it between « and ». */
function finds(kind: string, cases: string) {
  it.each(lines(cases))(`finds ${kind} in %s`, (marked) => {
    const text = marked.replaceAll(/[«»]/g, '');
    const expected = [...marked.matchAll(/«(.*?)»/g)].map(([, value]) => [kind, value]);
    expect(found(text)).toEqual(expected);
    expect(found(JSON.stringify({ note: `Notes\n${text}\nEnd` }))).toHaveLength(expected.length);
  });
}

function leaves(cases: string) {
  it.each(lines(cases))('leaves %s', (text) => expect(found(text)).toEqual([]));
}

describe('e-mail addresses', () => {
  finds(
    'email',
    `Write to «jo.doe@example.com».
    Author: Jo Doe <«jo+git@mail.example.co.uk»>
    «sean.o'brien@example.com», «jo.doe@müller.de», «иван@пример.рф», «用户@例子.中国»
    «δοκιμή@παράδειγμα.δοκιμή», «user@例え.テスト»
    Ask «jo@example.com».Thanks, or «bo@example.com»(work)
    |«jo@example.com»|admin|
    mailto:«jo@acme.test»?subject=Hello
    https://example.com/reset?user=«jo@example.com»&step=2
    https://example.com,«jo@example.com»
    ssh-keygen -C «jo@example.com»
    ssh access for «jo@example.com»
    «jo@example.com»:hunter2
    «12345678@163.com»`,
  );
  leaves(`git@github.com:acme/shop.git
    ssh -T git@github.com
    icon@2x.png logo@3x.mov
    pkg@1.2.3 tool@v1.2.3.zip lib@4.17.21-beta.one
    ssh -i key.pem -p 2222 deploy@build.example.com
    scp app.tar deploy@build.example.com:/srv/app
    postgres://app:hunter2@db.example.com/shop
    https://deploy@bitbucket.org/acme/shop
    docs/pkg@latest.md |w.......@.a.Lr+.|
    +@pytest.mark.int
    weights@inputs.to(device)
    Message-ID: <abc.def@example.com>
    <20240102030405.1234-1-jo@example.com>
    chacha20-poly1305@openssh.com
    getty@tty1.service`);
});

describe('phones', () => {
  finds(
    'phone',
    `«+44 20 7946 0958»
    Ring «+1 (415) 555-0123», «+49 (0)30 901820» or «+33.1.99.00.12.34».
    «+44 7700 900123» and «+1-555-123-4567 ext. 12» and «+14155550123»
    «(+34) 912 345 678» («+81 3-1234-5678»)
    «+52 1 55 1234 5678», «+7 (912) 345-67-89», «+55 11 96123-4567»
    «+44 20 7946 0958» 2024
    «+44\u00a020\u00a07946\u00a00958»
    From abroad it is «0044 20 7946 0958» or «011 44 20 7946 0958».
    <a href="tel:«+1-201-555-0123»">
    Registrant Phone: «+1.4155550123»
    Ada, «(415) 555-0123», «1-800-555-0199»
    Phone: «020 7946 0958», fax «(020) 7946 0959»
    Phone: «020 7946 0958» or «020 7946 0959»
    My phone number is «4155550123».
    homePhone=«415.555.0123x12»
    Call me at «555-0123».
    You can reach Ada on «07700 900123» after six.
    WhatsApp: «11961234567»
    cell «415-555-0123»
    Tel.: «030/901820», Handy «0151 23456789»
    Numéro de téléphone : «06 12 34 56 78»
    Телефон: «8 (912) 345-67-89»
    我的手机号是«13123456789»。
    電話番号：«03-1234-5678»`,
  );
  leaves(`Date: Tue, 2 Jan 2024 03:04:05 +1000 2024-01-02 1234
    2024-01-02T03:04:05+01:00 1704164645 +0100
    1.2.3+20240102030405 and 1e+14155550123
    +37.7749295 -122.4194155 and +40.712776-074.005974/
    x = +2147483647 + 4155550123
    order 415-555-0123 and 4155550123
    Call us about order 123-456-7890.
    phone 2024-01-02, mobile 1704164645, cell 3.1415926
    The phone costs 1 299 000 won.
    iPhone 15 128 256 512
    microphone 44100 48000
    0032 2044 0033 and 00 44 20 79 46 09 58
    phone: 000-000-0000`);

  it("leaves a diff's plus, and finds a phone after it", () => {
    expect(found('@@ -1 +1,2 @@\n+14155550123\n++44 20 7946 0958\n')).toEqual([
      ['phone', '+44 20 7946 0958'],
    ]);
  });

  const numbers = getCountries().flatMap((country) => getExampleNumber(country, examples) ?? []);
  const missed = (label: string, spellings: string[]) =>
    spellings.filter((phone) => found(`${label} ${phone}.`).join() !== `phone,${phone}`);

  it("finds every region's international number, with spaces and without", () => {
    expect(numbers.length).toBeGreaterThan(200);
    const spaced = numbers.map((number) => number.formatInternational());
    const bare = numbers.map(({ number }) => number);
    expect(missed('It is', [...spaced, ...bare.filter(({ length }) => length > 10)])).toEqual([]);
    expect(missed('phone', bare)).toEqual([]);
  });

  it('finds every national number of seven characters or more after "phone"', () => {
    const long = numbers.map((number) => number.formatNational()).filter(({ length }) => length >= 7);
    expect(long.length / numbers.length).toBeGreaterThan(0.95);
    expect(missed('phone', long)).toEqual([]);
  });
});

describe('cards', () => {
  finds(
    'credit_card',
    `«4111 1111 1111 1111» 12/27 123
    «5555-5555-5555-4444», «3782 822463 10005», «3056 930902 5904»
    17,«4242424242424242»,19.99
    «4111 1111 1111 1111» 123
    card: «2200 0000 0000 0004»
    Visa «4222222222222»`,
  );
  leaves(`4111 1111 1111 1112
    0.4111111111111111 4111111111111111.5 94111111111111111 a4111111111111111f
    trace_id=4111111111111111 and /status/4111111111111111
    4222222222222
    5413 5414 5415 5416 5417 5418
    2251799813685251 $-2251797666199552`);
});

describe('IBANs', () => {
  finds(
    'iban',
    `Pay «DE89 3704 0044 0532 0130 00» by 2027.
    «GB82WEST12345698765432» «NO9386011117947»
    «FR14 2004 1010 0505 0001 3M02 606» EUR
    «BE68 5390 0754 7034» 2024
    «nl91abna0417164300»`,
  );
  leaves(`DE89 3704 0044 0532 0130 01
    DE89370400440532013000A`);
});

describe('national ids', () => {
  /** Published specimens, or made up. The label is empty where the spelling is enough. */
  const CHECKED = [
    ['uk_nhs', 'NHS number', '943 476 5919'],
    ['ca_sin', 'SIN:', '046 454 286'],
    ['de_tax_id', 'Steuer-ID', '86 095 742 719'],
    ['fr_nir', '', '2 55 08 14 168 025 38'],
    ['es_dni', '', '12345678Z'],
    ['es_dni', '', 'X-1234567-L'],
    ['it_fiscal_code', '', 'RSSMRA85T10A562S'],
    ['nl_bsn', 'My BSN is', '111222333'],
    ['be_national_number', '', '85.07.30-033.28'],
    ['pl_pesel', 'PESEL', '44051401359'],
    ['se_personal_number', '', '811228-9874'],
    ['no_birth_number', 'Fødselsnummer:', '151086 95088'],
    ['fi_personal_code', '', '131052-308T'],
    ['ch_ahv', '', '756.9217.0769.85'],
    ['tr_identity', 'TC Kimlik No:', '10000000146'],
    ['br_cpf', '', '529.982.247-25'],
    ['br_cpf', 'cpf=', '52998224725'],
    ['mx_curp', '', 'HEGG560427MVZRRL04'],
    ['in_aadhaar', 'Aadhaar', '2341 2341 2346'],
    ['cn_resident_id', '', '11010519491231002X'],
    ['kr_resident_number', '', '971013-1019901'],
    ['jp_my_number', 'マイナンバーは', '1234 5678 9018'],
    ['sg_nric', '', 'S1234567D'],
    ['au_tfn', 'Tax file number', '123 456 782'],
    ['au_medicare', 'Medicare card', '2123 45670 1'],
  ];
  const UNCHECKED = [
    ['ssn', '', '123-45-6789'],
    ['ssn', 'Social Security Number:', '123456789'],
    ['ssn', 'The SSN of the client is', '123 45 6789'],
    ['us_itin', '', '912-70-1234'],
    ['uk_nino', '', 'AB 12 34 56 C'],
    ['uk_nino', '', 'JG103759A'],
    ['uk_nino', 'NI number:', 'AB123456C'],
    ['dk_cpr', 'CPR-nr.', '010190-1234'],
    ['in_pan', '', 'ABCPE1234F'],
    ['passport', 'Passport no.', 'C01X00T47'],
    ['passport', 'passportNumber=', '533380006'],
    ['driver_license', "Driver's license:", 'D123-456-78-901-0'],
    ['driver_license', 'driving licence number', 'MORGA657054SM9IJ'],
    ['national_id', 'National ID:', '29001011234567'],
  ];

  it.each([...CHECKED, ...UNCHECKED])('finds %s in "%s %s"', (kind, label, id) => {
    expect(found(`Ada. ${label} ${id} I think.`)).toEqual([[kind, id]]);
    if (label) expect(found(`Ada has ${id} of them.`)).toEqual([]);
  });

  it.each(CHECKED)('leaves a %s with a wrong digit', (_, label, id) => {
    const wrong = id.replace(/\d(?=(?:\D*\d){2}\D*$)/, (digit) => String((Number(digit) + 1) % 10));
    expect(found(`${label} ${wrong}`)).toEqual([]);
  });

  it('has a case of every kind', () => {
    const others = ['email', 'phone', 'credit_card', 'iban', 'ip_address'];
    const tested = [...others, ...[...CHECKED, ...UNCHECKED].map(([kind]) => kind)];
    expect(new Set(tested)).toEqual(new Set(PERSONAL_KINDS));
  });

  leaves(`000-12-3456 666-12-3456 123-00-4567
    PO-123-45-6789 and 123-45-6789-01
    passport 0.7.0 and passport strategy 20240102
    The driver license expires 2027-01-02.`);
});

describe('IP addresses', () => {
  finds(
    'ip_address',
    `«93.184.216.34» - - [02/Jan/2024:03:04:05 +0000]
    Failed password for root from «5.9.12.4» port 22
    The request came from «81.2.69.142».
    X-Forwarded-For: «52.14.3.20», «151.101.1.69», 10.0.0.1
    http://«93.184.216.34»:8080/
    «81.2.69.142»-«81.2.69.160»
    client_ip=«5.6.7.8»
    [«2a02:c7f:9a3:4e00::1c»]:443 and «2606:2800:21f:cb07:6820:80da:af6b:8b2c».`,
  );
  leaves(`127.0.0.1 10.1.2.3 172.31.0.9 192.168.1.1 169.254.1.1 100.64.0.1 0.0.0.0
    192.0.2.1 198.51.100.7 203.0.113.9 224.0.0.251 255.255.255.0 81.2.69.0/24
    nameserver 8.8.8.8 1.1.1.1 2001:4860:4860::8888
    ::1 fe80::1c2b:3a4d fd12:2345:6789::1 2001:db8::8a2e:370:7334 ff02::1
    version 1.2.3.4, Version="81.2.69.142", v81.2.69.142
    Chrome/120.0.99.1 opencv-python==4.8.1.78 libfoo-2.39.90.1.tar.gz 5.0.71.32
    1.3.6.1.4.1.311 and 2.5.29.17
    See section 43.4.2.2, or 12.3.4.1 Scope.
    d="M11 18c0 1.52-.87 2.83-2.12 83.51.98.32 2.03.5"
    std::a items[2000::2] [02/Jan/2024:03:04:05]
    81.2.69.256`);
});
