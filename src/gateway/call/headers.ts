import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import type { Headers } from '../../pipeline/payloads.ts';
import { safeHeaders } from '../../pipeline/reply.ts';
import { withoutCredentialHeaders } from '../../util/credential-headers.ts';

type NodeHeaders = IncomingHttpHeaders | OutgoingHttpHeaders;

/** As plugins get them: lower-case names, and one text for each. */
export function plainHeaders(headers: NodeHeaders): Headers {
  const entries = Object.entries(headers).flatMap(([name, value]) =>
    value === undefined ? [] : [[name.toLowerCase(), [value].flat().join(', ')] as const],
  );
  return Object.fromEntries(entries);
}

export function withoutCredentials(headers: NodeHeaders): Headers {
  return withoutCredentialHeaders(plainHeaders(headers));
}

/** Of the headers that plugins set for an upstream, those that cannot change where or how it is asked. */
export function pluginHeaders(headers: Headers): Headers {
  const { host: _host, expect: _expect, 'last-event-id': _position, ...allowed } = safeHeaders(headers);
  return allowed;
}

export const JSON_HEADERS = { 'content-type': 'application/json' };
