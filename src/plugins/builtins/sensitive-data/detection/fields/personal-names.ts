import { withoutEndings, wordSet } from './words.ts';

/** These say what a value is, whatever word comes before them. A phrase is written without its spaces. */
const TELLING = {
  personName: `
    firstname lastname givenname familyname middlename surname forename maidenname fname lname middleinitial
    firstnamekana lastnamekana vorname nachname familienname geburtsname prenom nomdefamille nomcomplet apellido
    apellidopaterno apellidomaterno nombrecompleto cognome sobrenome nomecompleto voornaam achternaam fornamn
    efternamn fornavn efternavn etternavn etunimi sukunimi imie nazwisko soyad soyadi
    фамилия отчество фио 姓名 氏名 성명`,
  fullName: `
    fullname realname cardholdername shiptoname billtoname legalname preferredname formattedname unstructuredname displaynamelastfirst nameoncard cardholder
    accountholder holdername emergencycontact nextofkin spouse`,
  street: `
    street streetaddress streetname thoroughfare streetline addressline addrline addressstreet housenumber pobox postofficebox
    strasse straße hausnummer strassehausnummer straat huisnummer rue calle logradouro ulica улица`,
  address: `
    address addr residence adresse adres adress anschrift direccion domicilio indirizzo endereco morada
    адрес 地址 住所 주소`,
  postcode: `
    postcode postalcode zipcode zippostalcode addresszip billingzip shippingzip mailingzip homezip shipzip billzip eircode plz postleitzahl
    codepostal codigopostal codicepostale cep postnummer kodpocztowy 邮编 邮政编码 郵便番号 우편번호`,
  birthday: `
    birthday birthdate dateofbirth dob bday bornon dateborn birthdt datebirth birthyear yearofbirth geburtsdatum geburtstag
    datedenaissance datenaissance fechadenacimiento fechanacimiento datadinascita datanascita datadenascimento
    datanascimento geboortedatum dataurodzenia датарождения 生日 出生日期 生年月日 생년월일`,
  phone: `
    phone telephone tel mobile cellphone mobilephone homephone workphone fax msisdn whatsapp contactnumber
    cellnumber phonenumber telephonenumber mobilenumber faxnumber telefon telefonnummer mobilnummer handynummer
    telefono telefone telefoon telefoonnummer celular cellulare телефон 电话 手机 手机号 電話番号 전화번호`,
  ssn: 'ssn socialsecurity socialsecuritynumber',
  nationalId: `
    nationalid nationalidentity nationalinsurance taxid taxpayerid taxidentification passport driverslicense
    driverlicense driverslicence drivinglicence socialinsurance idcard aadhaar cpf dni curp pesel bsn
    personnummer steuerid codicefiscale 身份证 身份证号`,
  card: 'cardnumber cardno cardnum creditcard debitcard ccnumber ccnum kreditkartennummer',
  cardCode: 'cvv cvc cardsecuritycode',
  account: 'accountnumber accountno accountnum bankaccount iban routingnumber sortcode kontonummer',
  homeTown: `
    billingcity shippingcity mailingcity othercity homecity addresscity addresslocality birthplace placeofbirth
    wohnort geburtsort`,
  email: 'email mail emailaddress courriel correo',
};

/** These count only as a whole name, and most need the record around them to say more. */
const VAGUE = {
  name: 'name displayname nickname cn commonname nom nombre nome naam namn navn имя 名前 이름',
  namePart: 'first last given family middle sn',
  addressPart: 'line lines apartment apt suite unit extendedaddress',
  city: 'city town locality suburb l ort stadt ville ciudad cidade citta город',
  postcode: 'zip postal',
  phone: 'cell handy',
  birthday: 'born',
  datePart: 'day month year date',
  number: 'number canonicalform',
  value: 'value values val formatted formattedvalue parametervalue secretstring',
  role: `
    customer patient employee recipient passenger guest applicant candidate student beneficiary payer payee attendee
    buyer subscriber mother father guardian kunde cliente`,
  person: `
    client contact person people user member lead sender tenant holder owner manager assistant billing shipping
    billingdetails shipto billto profile staff`,
};

export type PersonalSense = keyof typeof TELLING | keyof typeof VAGUE;

/** `c` ends a custom field of Salesforce. */
const ENDINGS = wordSet('c no nr num number one two home work office primary secondary e txt');
/** After one of these words, `address` does not mean a postal address. */
const TECHNICAL = wordSet('ip ipv mac web remote local server host bind listen memory wallet contract base');
/** After one of these words, `account` does not mean a bank account. */
const CLOUDS = wordSet('aws amazon azure gcp cloud');
const LONGEST_PHRASE = 4;

function byPhrase(lists: Partial<Record<PersonalSense, string>>): ReadonlyMap<string, PersonalSense> {
  return new Map(
    Object.entries(lists).flatMap(([sense, list]) =>
      [...wordSet(list)].map((phrase) => [phrase, sense as PersonalSense] as const),
    ),
  );
}

const TELLING_PHRASES = byPhrase(TELLING);
const VAGUE_PHRASES = byPhrase(VAGUE);

const PHRASE_ENDS: ReadonlySet<string> = new Set(
  [...TELLING_PHRASES.keys()].flatMap((phrase) => Array.from(phrase, (_, at) => phrase.slice(at))),
);

/** Such as the `birth` of "Date of birth". */
export function endsPersonalName(word: string): boolean {
  return (word.length > 1 && PHRASE_ENDS.has(word)) || ENDINGS.has(word);
}

export function personalSenseOf(words: readonly string[]): PersonalSense | undefined {
  const sense = senseOfPhrase(words);
  if (sense) return sense;
  const shorter = withoutEndings(words, ENDINGS);
  return shorter.length < words.length ? senseOfPhrase(shorter) : undefined;
}

function senseOfPhrase(words: readonly string[]): PersonalSense | undefined {
  for (let start = Math.max(0, words.length - LONGEST_PHRASE); start < words.length; start++) {
    const sense = lookUp(TELLING_PHRASES, words.slice(start).join(''));
    if (sense === 'account' && words.some((word) => CLOUDS.has(word))) return undefined;
    if (sense) return sense === 'address' && TECHNICAL.has(words[start - 1] ?? '') ? undefined : sense;
  }
  const whole = lookUp(VAGUE_PHRASES, words.join(''));
  if (whole || words.length < 2) return whole;

  const last = lookUp(VAGUE_PHRASES, words.at(-1) ?? '');
  const before = words.at(-2) ?? '';
  const qualifier = TELLING_PHRASES.get(before) ?? VAGUE_PHRASES.get(before);
  if (last === 'person' || last === 'role') return 'person';
  if (qualifier === 'name' && last === 'namePart') return 'personName';
  if (qualifier !== 'person' && qualifier !== 'role' && qualifier !== 'address') return undefined;
  // In OAuth and MCP, a client is a program.
  if (last === 'name') return before === 'client' ? 'name' : 'fullName';
  if (last === 'city') return 'homeTown';
  return last === 'postcode' || last === 'phone' ? last : undefined;
}

/** A phrase may be in the plural. */
function lookUp(phrases: ReadonlyMap<string, PersonalSense>, phrase: string): PersonalSense | undefined {
  const sense = phrases.get(phrase);
  if (sense || phrase.length < 5 || !phrase.endsWith('s')) return sense;
  return phrases.get(phrase.slice(0, phrase.endsWith('sses') ? -2 : -1));
}
