import { valueAt } from '../../util/json-pointer.ts';
import { setHeader } from './credentials.ts';
import type { ToolDraft } from './draft.ts';
import { read, securityScheme, type Security, type SecurityScheme } from './openapi-document.ts';

type Named = SecurityScheme & { id: string };

/** Refers to a Secret for each credential of the first security requirement that a tool can use. */
export function applySecurity(root: unknown, alternatives: Security, draft: ToolDraft): void {
  const requirements = alternatives.map((requirement) =>
    Object.keys(requirement).map((id): Named => {
      const written = valueAt(root, ['components', 'securitySchemes', id]);
      return { id, ...read(securityScheme, root, written, `securitySchemes.${id}`) };
    }),
  );
  if (requirements.length === 0) return;

  const usable = requirements.filter((schemes) => schemes.every(isUsable));
  // A fixed credential does not lapse, as an OAuth token does.
  const chosen = usable.find((schemes) => !schemes.some(isIssued)) ?? usable[0];
  if (chosen === undefined) {
    draft.refuse([], 'None of its security schemes can be met with a fixed credential.');
    return;
  }
  const others = requirements
    .filter((schemes) => schemes !== chosen)
    .flatMap((schemes) => schemes.map(({ id }) => id));
  if (others.length > 0) draft.warn([], `Other ways to authenticate were left out: ${others.join(', ')}.`);
  for (const scheme of chosen) apply(scheme, draft);
}

function isIssued({ type }: SecurityScheme): boolean {
  return type === 'oauth2' || type === 'openIdConnect';
}

function isUsable(scheme: SecurityScheme): boolean {
  if (scheme.type === 'http') return /^(basic|bearer)$/i.test(scheme.scheme ?? '');
  if (scheme.type === 'apiKey') return scheme.name !== undefined && scheme.in !== undefined;
  return scheme.type === 'mutualTLS' || isIssued(scheme);
}

function apply(scheme: Named, draft: ToolDraft): void {
  const { id, type } = scheme;
  if (type === 'apiKey') {
    applyApiKey(scheme, draft);
  } else if (type === 'mutualTLS') {
    const certFrom = draft.credential(`${id}.crt`, 'the PEM client certificate');
    draft.fields.tls = { certFrom, keyFrom: draft.credential(`${id}.key`, 'its PEM key') };
  } else if (scheme.scheme?.toLowerCase() === 'basic') {
    const valueFrom = draft.credential(id, 'Basic, a space, and the base64 of user:password');
    setHeader(draft, { name: 'Authorization', valueFrom });
  } else {
    if (isIssued(scheme))
      draft.warn([], `The gateway does not fetch or renew tokens for ${id}. Keep one in the Secret.`);
    draft.fields.bearerTokenFrom = draft.credential(id, 'the bearer token');
  }
}

function applyApiKey({ id, name = '', in: place }: Named, draft: ToolDraft): void {
  if (place !== 'cookie') {
    const fixed = { name, valueFrom: draft.credential(id, `the value of ${name}`) };
    if (place === 'query') draft.query.push(fixed);
    else setHeader(draft, fixed);
  } else if (draft.headers.some((header) => header.name === 'Cookie')) {
    draft.warn([], `Add ${name}=VALUE to the Secret of its Cookie header, after a semicolon.`);
  } else {
    setHeader(draft, { name: 'Cookie', valueFrom: draft.credential(id, `${name}=VALUE`) });
  }
}
