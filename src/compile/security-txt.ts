import { z } from 'zod';

/** Checks and completes a security.txt, as RFC 9116 describes it. */

export interface Remark {
  severity: 'error' | 'warning';
  message: string;
}

interface Field {
  /** In lower case. */
  name: string;
  value: string;
  line: number;
}

const SIGNED_START = '-----BEGIN PGP SIGNED MESSAGE-----';
const SIGNATURE_START = '-----BEGIN PGP SIGNATURE-----';
const URI_FIELDS = new Set(['acknowledgments', 'canonical', 'contact', 'encryption', 'hiring', 'policy']);
const SINGLE_FIELDS = ['Expires', 'Preferred-Languages'];
const YEAR_MS = 366 * 24 * 3600 * 1000;

const timestamp = z.iso.datetime({ offset: true });

export function isSigned(text: string): boolean {
  return text.trimStart().startsWith(SIGNED_START);
}

/** The first of a month, so that the text changes once a month and always has five to six months to run. */
function generatedExpiry(now: Date): string {
  const date = new Date(Date.UTC(now.getUTCFullYear(), now.getUTCMonth() + 6, 1));
  return date.toISOString().replace('.000', '');
}

/** The lines that hold fields. Those of a signature's envelope are blanked, so that line numbers stay true. */
function contentLines(text: string): string[] {
  const lines = text.split('\n').map((line) => line.trim());
  if (!isSigned(text)) return lines;

  const start = lines.indexOf('', lines.indexOf(SIGNED_START));
  const end = lines.indexOf(SIGNATURE_START);
  return lines.map((line, index) => (index > start && index < end ? line.replace(/^- /, '') : ''));
}

function error(message: string): Remark {
  return { severity: 'error', message };
}

function parse(text: string): { fields: Field[]; remarks: Remark[] } {
  const fields: Field[] = [];
  const remarks: Remark[] = [];
  for (const [index, content] of contentLines(text).entries()) {
    if (content === '' || content.startsWith('#')) continue;
    const line = index + 1;
    const [, name, value] = /^([!-9;-~]+):(.*)$/.exec(content) ?? [];
    if (name === undefined || value === undefined) {
      remarks.push(error(`Line ${line} is not a field. Write "Name: value", or start a comment with "#".`));
    } else {
      fields.push({ name: name.toLowerCase(), value: value.trim(), line });
    }
  }
  return { fields, remarks };
}

function checkUri({ value, line }: Field): Remark[] {
  const url = /\s/.test(value) ? null : URL.parse(value);
  if (url === null) {
    return [error(`Line ${line} needs a URI, such as mailto:security@example.com or https://example.com.`)];
  }
  return url.protocol === 'http:' ? [error(`Line ${line} must use https://, not http://.`)] : [];
}

function checkExpiry({ value, line }: Field, now: Date): Remark[] {
  const written = value.toUpperCase();
  if (!timestamp.safeParse(written).success) {
    return [error(`Line ${line} needs a time such as 2030-01-01T00:00:00Z.`)];
  }
  // Only warnings: the passing of time must not stall a Gateway.
  const remaining = Date.parse(written) - now.getTime();
  if (remaining <= 0) {
    const message = 'Expires has passed, so readers will ignore the file. Renew it, or remove the line.';
    return [{ severity: 'warning', message }];
  }
  const message = 'Expires is more than a year ahead, which RFC 9116 advises against.';
  return remaining > YEAR_MS ? [{ severity: 'warning', message }] : [];
}

/** Gives the text to serve. A signed file is checked, but never changed. */
export function completeSecurityTxt(text: string, now: Date): { text: string; remarks: Remark[] } {
  const { fields, remarks } = parse(text);
  const count = (name: string): number => fields.filter((field) => field.name === name.toLowerCase()).length;

  for (const field of fields) {
    if (URI_FIELDS.has(field.name)) remarks.push(...checkUri(field));
    if (field.name === 'expires') remarks.push(...checkExpiry(field, now));
  }
  for (const name of SINGLE_FIELDS) {
    if (count(name) > 1) remarks.push(error(`${name} may appear only once. Remove the others.`));
  }
  if (count('Contact') === 0)
    remarks.push(error('Add a line such as "Contact: mailto:security@example.com".'));

  const expires = count('Expires') > 0;
  if (isSigned(text)) {
    if (!expires) remarks.push(error('A signed file cannot be added to. Write Expires, and sign it again.'));
    return { text, remarks };
  }
  const added = expires ? '' : `Expires: ${generatedExpiry(now)}\n`;
  return { text: `${text.trim()}\n${added}`, remarks };
}
