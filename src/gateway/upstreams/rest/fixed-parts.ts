import { secretValue, type SecretPart } from '../../../api/config.ts';
import type { RestTool } from '../../../api/fields/rest-tool.ts';
import type { Headers } from '../../../pipeline/payloads.ts';
import { headersOf, pairsOf } from '../connection-plan.ts';
import { queryPair } from './url-template.ts';

/** What every request of a tool carries, Secrets included. */
export interface FixedParts {
  headers: Headers;
  /** Encoded `name=value` pairs. */
  query: string[];
  /** The values from Secrets, in each form in which they are sent. */
  credentials: string[];
}

/** A shorter value would be found in ordinary text. */
const MIN_CREDENTIAL_LENGTH = 6;

export function fixedPartsOf(tool: RestTool, secret: SecretPart): FixedParts {
  const { basicAuth, bearerTokenFrom, headers: written = [], query = [] } = tool;
  const headers = headersOf(tool, secret);
  const fields = [
    bearerTokenFrom,
    basicAuth?.passwordFrom,
    ...[...written, ...query].map(({ valueFrom }) => valueFrom),
  ];
  const values = fields.flatMap((field) => (field ? secretValue(secret, field).trim().toWellFormed() : []));
  const credentials = [...values, ...values.map(encodeURIComponent)];

  if (basicAuth !== undefined) {
    const pair = `${basicAuth.username}:${secretValue(secret, basicAuth.passwordFrom)}`;
    const encoded = Buffer.from(pair).toString('base64');
    headers.authorization = `Basic ${encoded}`;
    credentials.unshift(encoded);
  }
  return {
    headers,
    query: pairsOf(query, secret).map(([name, value]) => queryPair(name, value)),
    credentials: credentials.filter(({ length }) => length >= MIN_CREDENTIAL_LENGTH),
  };
}

/** An API's error often repeats the key that it turned down, or the whole URL. */
export function withoutCredentials(message: string, { credentials }: FixedParts): string {
  return credentials.reduce((text, credential) => text.replaceAll(credential, '<secret>'), message);
}
