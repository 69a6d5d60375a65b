import * as checks from './id-checks.ts';

export interface IdFormat {
  kind: string;
  /** A spelling that tells it from other numbers with no label. */
  distinctive?: RegExp;
  /** Its characters without separators, in capitals, when it follows a label. */
  compact: RegExp;
  /** Phrases in lower case, with commas between them. */
  labels: string;
  check?: (compact: string) => boolean;
}

const MONTH = '(?:0[1-9]|1[0-2])';
const DAY = String.raw`(?:0[1-9]|[12]\d|3[01])`;
/** Labels that many countries' ids go by. */
const TAX = 'tax id, tin, taxpayer id, tax number, tax identification';
const SOCIAL = 'social security';
const NATIONAL =
  'national id, national identity, national identification, identity card, id card, citizen id';

/** In these patterns, MM is a month and DD a day. */
function dated({ source }: RegExp): RegExp {
  return new RegExp(source.replace('MM', MONTH).replace('DD', DAY));
}

/** Of those that fit a number, the first names it. */
export const ID_FORMATS: readonly IdFormat[] = [
  {
    kind: 'ssn',
    distinctive: /\d{3}-\d\d-\d{4}/,
    compact: /\d{9}/,
    labels: `ssn, ssns, ${SOCIAL}, ${TAX}`,
    check: checks.isUsSsn,
  },
  {
    kind: 'us_itin',
    distinctive: /9\d\d-\d\d-\d{4}/,
    compact: /\d{9}/,
    labels: `itin, ssn, ${TAX}`,
    check: checks.isUsItin,
  },
  {
    kind: 'uk_nino',
    distinctive: /[A-Z]{2} ?\d\d ?\d\d ?\d\d ?[A-D](?<![A-F]{2}\d{6}.)/,
    compact: /[A-Z]{2}\d{6}[A-D]/,
    labels: 'nino, ni, national insurance',
    check: checks.isUkNino,
  },
  { kind: 'uk_nhs', compact: /\d{10}/, labels: 'nhs', check: checks.isUkNhs },
  {
    kind: 'ca_sin',
    compact: /\d{9}/,
    labels: 'sin, social insurance, nas, assurance sociale',
    check: checks.passesLuhn,
  },
  {
    kind: 'de_tax_id',
    compact: /[1-9]\d{10}/,
    labels: `steuer id, steuerid, idnr, id nr, identifikationsnummer, steueridentifikationsnummer, ${TAX}`,
    check: checks.isGermanTaxId,
  },
  {
    kind: 'fr_nir',
    distinctive: dated(/[12] \d\d MM \d[\dAB] \d{3} \d{3} \d\d/),
    compact: /[1-478]\d{5}[\dAB]\d{8}/,
    labels: `nir, insee, sécu, sécurité sociale, securite sociale, vitale, ${SOCIAL}`,
    check: checks.isFrenchNir,
  },
  {
    kind: 'es_dni',
    // A hex digit or a T at the end is more often part of a hash or a time.
    distinctive: /(?:\d{8}|[XYZ]-?\d{7})-?[G-SV-Z]|[XYZ]-?\d{7}-?[A-Z]|\d{8}-[A-Z]/,
    compact: /[\dXYZ]\d{7}[A-Z]/,
    labels: `dni, nie, nif, ${NATIONAL}, ${TAX}`,
    check: checks.isSpanishDni,
  },
  {
    kind: 'it_fiscal_code',
    distinctive: /[A-Z]{6}\d\d[A-EHLMPRST]\d\d[A-Z][\dL-V]{3}[A-Z]/,
    compact: /[A-Z]{6}[A-Z\d]{10}/,
    labels: 'codice fiscale, cf, fiscal code',
    check: checks.isItalianFiscalCode,
  },
  {
    kind: 'nl_bsn',
    compact: /\d{9}/,
    labels: 'bsn, burgerservicenummer, sofinummer, citizen service',
    check: checks.isDutchBsn,
  },
  {
    kind: 'be_national_number',
    distinctive: /\d\d\.\d\d\.\d\d-\d{3}\.\d\d/,
    compact: /\d{11}/,
    labels: 'rijksregisternummer, registre national, niss, insz, national number, national register',
    check: checks.isBelgianNationalNumber,
  },
  { kind: 'pl_pesel', compact: /\d{11}/, labels: 'pesel', check: checks.isPolishPesel },
  {
    kind: 'se_personal_number',
    distinctive: dated(/(?:19)?[3-9]\dMMDD-\d{4}/),
    compact: /(?:19|20)?\d{10}/,
    labels: 'personnummer, personnr, samordningsnummer, personal identity',
    check: checks.isSwedishPersonalNumber,
  },
  {
    kind: 'no_birth_number',
    compact: /\d{11}/,
    labels: 'fødselsnummer, fodselsnummer, fnr, personnummer',
    check: checks.isNorwegianBirthNumber,
  },
  { kind: 'dk_cpr', compact: dated(/DDMM\d{6}/), labels: 'cpr, personnummer' },
  {
    kind: 'fi_personal_code',
    distinctive: dated(/DDMM\d\d[A-]\d{3}[A-Y]/),
    compact: /\d{6}[A-FU-Y]?\d{3}[\dA-Y]/,
    labels: 'hetu, henkilötunnus, personal identity',
    check: checks.isFinnishPersonalCode,
  },
  {
    kind: 'ch_ahv',
    distinctive: /756\.\d{4}\.\d{4}\.\d\d/,
    compact: /756\d{10}/,
    labels: `ahv, avs, ${SOCIAL}`,
    check: checks.isSwissAhv,
  },
  { kind: 'tr_identity', compact: /[1-9]\d{10}/, labels: 'kimlik, tckn', check: checks.isTurkishId },
  {
    kind: 'br_cpf',
    distinctive: /\d{3}\.\d{3}\.\d{3}-\d\d/,
    compact: /\d{11}/,
    labels: `cpf, ${TAX}`,
    check: checks.isBrazilianCpf,
  },
  {
    kind: 'mx_curp',
    distinctive: dated(/[A-Z]{4}\d\dMMDD[HMX][A-Z]{5}[A-Z\d]\d/),
    compact: /[A-Z]{4}\d{6}[A-Z]{6}[A-Z\d]\d/,
    labels: 'curp',
    check: checks.isMexicanCurp,
  },
  {
    kind: 'in_aadhaar',
    compact: /[2-9]\d{11}/,
    labels: 'aadhaar, aadhar, uidai, आधार',
    check: checks.isAadhaar,
  },
  {
    kind: 'in_pan',
    // The fourth letter is P for a person.
    distinctive: /[A-Z]{3}P[A-Z]\d{4}[A-Z]/,
    compact: /[A-Z]{5}\d{4}[A-Z]/,
    labels: `pan, permanent account, ${TAX}`,
  },
  {
    kind: 'cn_resident_id',
    distinctive: dated(
      /(?:1[1-5]|2[1-3]|3[1-7]|4[1-6]|5[0-4]|6[1-5])\d{4}(?:19[2-9]|20[0-2])\dMMDD\d{3}[\dXx]/,
    ),
    compact: /\d{17}[\dX]/,
    labels: '身份证, 身份證, resident id',
    check: checks.isChineseResidentId,
  },
  {
    kind: 'kr_resident_number',
    distinctive: dated(/\d\dMMDD-[1-8]\d{6}/),
    compact: /\d{13}/,
    labels: '주민등록번호, 주민번호, rrn, resident registration',
    check: checks.isKoreanResidentNumber,
  },
  {
    kind: 'jp_my_number',
    compact: /\d{12}/,
    labels: 'マイナンバー, 個人番号, individual number',
    check: checks.isJapaneseMyNumber,
  },
  {
    kind: 'sg_nric',
    distinctive: /[STG]\d{7}[A-Z]/,
    compact: /[STFG]\d{7}[A-Z]/,
    labels: 'nric, fin',
    check: checks.isSingaporeNric,
  },
  { kind: 'au_tfn', compact: /\d{9}/, labels: 'tfn, tax file', check: checks.isAustralianTfn },
  { kind: 'au_medicare', compact: /[2-6]\d{9,10}/, labels: 'medicare', check: checks.isAustralianMedicare },
  {
    kind: 'passport',
    compact: /(?=(?:[A-Z]*\d){4})[A-Z\d]{6,10}/,
    labels: `passport, passeport, pasaporte, passaporte, passaporto, paspoort, paszport, reisepass, passnummer,
      reisepassnummer, паспорт, паспорта, 护照, 護照, 旅券, パスポート, 여권`,
  },
  {
    kind: 'driver_license',
    compact: /(?=(?:[A-Z]*\d){4})[A-Z\d]{6,18}/,
    labels: `driver license, driver licence, drivers license, drivers licence, driver s license, driver s licence,
      driving license, driving licence, dl number, dl no, führerschein, führerscheinnummer, permis de conduire,
      de conducir, rijbewijs, patente di guida, cnh, 驾驶证, 運転免許, 운전면허`,
  },
  {
    kind: 'national_id',
    compact: /(?=(?:[A-Z]*\d){5})[A-Z\d]{7,18}/,
    labels: `${NATIONAL}, personalausweis, ausweisnummer, personalausweisnummer, sozialversicherungsnummer, cédula`,
  },
];
