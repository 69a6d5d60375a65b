import { unescape } from 'node:querystring';
import { slotsOf, splitUrl } from '../../rest/endpoint.ts';
import { holdsCredential, namesCredential } from '../secrets.ts';
import type { ToolDraft } from './draft.ts';

/** Moves a URL's password, and its query parameters that look like credentials, to the draft's Secret. */
export function withoutCredentials(url: string, field: string, draft: ToolDraft): string {
  const { authority, path, query } = splitUrl(url);
  const [, scheme = '', user, host = ''] = /^(\w+:\/\/)?(?:(.*)@)?(.*)$/s.exec(authority) ?? [];
  if (user !== undefined) takeUser(user, field, draft);
  if (url.includes('#')) draft.warn([field], 'Its fragment was left out, as it is never sent.');

  const kept = query.filter((pair) => {
    const [name = '', value = ''] = pair.split(/=(.*)/s).map((part) => unescape(part));
    const isFixed = value !== '' && slotsOf(pair).length === 0;
    if (!isFixed || !(namesCredential(name) || holdsCredential(value))) return true;
    if (draft.query.some((known) => known.name === name)) return false;
    draft.query.push({
      name,
      valueFrom: draft.credential(`query-${name}`, `${name} in ${field}, percent-decoded`, value),
    });
    return false;
  });
  return `${scheme}${host}${path}${kept.length > 0 ? '?' : ''}${kept.join('&')}`;
}

function takeUser(user: string, field: string, draft: ToolDraft): void {
  const [username = '', password = ''] = user.split(/:(.*)/s).map((part) => unescape(part));
  if (username !== '' && password !== '') {
    draft.fields.basicAuth = {
      username,
      passwordFrom: draft.credential('password', `the password in ${field}`, password),
    };
    return;
  }
  // With no password, the name is the credential.
  const valueFrom = draft.credential(
    'authorization',
    `Basic, a space, and the base64 of user:password in ${field}`,
    `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`,
  );
  setHeader(draft, { name: 'Authorization', valueFrom });
}

export function headerHoldsCredential(name: string, value: string): boolean {
  return (
    namesCredential(name) ||
    /cookie|session/i.test(name) ||
    /^(bearer|basic) /i.test(value) ||
    holdsCredential(value)
  );
}

/** A later header takes the place of an earlier one of its name. */
export function setHeader(draft: ToolDraft, header: ToolDraft['headers'][number]): void {
  const index = draft.headers.findIndex(({ name }) => name.toLowerCase() === header.name.toLowerCase());
  if (index === -1) draft.headers.push(header);
  else draft.headers[index] = header;
}
