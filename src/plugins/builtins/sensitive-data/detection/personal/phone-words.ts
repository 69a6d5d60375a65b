import { wordSet } from '../../../../../util/words.ts';
import { fillerCount } from './nearby-words.ts';

/**
 * How surely the words before a number say that it is a phone's.
 * - `named`: "phone" is its label.
 * - `hinted`: its label has other meanings too, as "cell" and "call" have.
 * - `mentioned`: such a word comes earlier in the clause.
 */
export type PhoneEvidence = 'named' | 'hinted' | 'mentioned';

const NAMES = wordSet(`
  phone phones phonenumber telephone cellphone mobilephone tel fax telefax whatsapp landline hotline helpline msisdn
  callto viber téléphone tél télécopie telefon telefonnummer rufnummer handynummer mobilnummer faxnummer festnetz
  teléfono telefono tfno tlf telf móvil movil celular telefone fone telemóvel cellulare telefoon telefoonnummer
  mobiel telefonu telefonní telefonszám puhelin puhelinnumero puh telefonul telefoni telepon telp thoại sđt
  телефон телефона телефону тел моб мобильный факс τηλέφωνο τηλ κινητό`);
const HINTS = wordSet(`
  mobile mob cell ph call calls called calling dial ring sms reach reached reachable contact
  mobil handy gsm portable appelez appeler joignable anrufen rufen erreichbar erreichen llame llamar llámame
  ligue ligar contato contacto kontakt chiama chiamami chiamare bel komórka zadzwoń cep звоните позвоните`);
const PRONOUNS = wordSet('me us him her them');
/** These scripts join a word to its neighbours, or to its particles. */
const JOINED_NAMES =
  /电话|電話|手机|手機|携帯|传真|傳真|连络|連絡先|전화|휴대폰|핸드폰|연락처|팩스|โทร|هاتف|جوال|موبايل|تلفن|טלפון|נייד|फ़?ोन|मोबाइल/;
/** A number after one of these is something else, though a phone was mentioned. */
const OTHER_LABELS = wordSet(`
  order invoice ticket case ref reference tracking serial imei sku part model version build account isbn id
  price total costs cost`);

export function phoneEvidence(words: readonly string[]): PhoneEvidence | undefined {
  const nearest = words.findIndex((_, index) => isName(words, index) || isHint(words, index));
  if (nearest < 0) return undefined;
  if (words.slice(0, nearest).some((word) => OTHER_LABELS.has(word))) return undefined;
  if (nearest > fillerCount(words)) return 'mentioned';
  return isName(words, nearest) ? 'named' : 'hinted';
}

function isName(words: readonly string[], index: number): boolean {
  const word = words[index] ?? '';
  // Its capital makes two words of WhatsApp.
  if (word === 'app') return words[index + 1] === 'whats';
  return NAMES.has(word) || (word.charCodeAt(word.length - 1) > 0x500 && JOINED_NAMES.test(word));
}

function isHint(words: readonly string[], index: number): boolean {
  const word = words[index] ?? '';
  return HINTS.has(word) || (word === 'text' && PRONOUNS.has(words[index - 1] ?? ''));
}
