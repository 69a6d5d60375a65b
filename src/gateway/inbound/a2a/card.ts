import type { Agent } from '../../../api/fields/agent.ts';
import type { Auth } from '../../../api/fields/auth.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { versionOf } from '../../upstreams/a2a/protocol.ts';
import { foldedKey } from './shapes.ts';

const BINDING = 'JSONRPC';
const SECURITY_FIELDS = ['security', 'securityRequirements'];
/** These say how to reach the agent directly, and are removed. So are the signatures, which cover them. */
const DIRECT_FIELDS = [
  ...SECURITY_FIELDS,
  'securitySchemes',
  'signatures',
  'url',
  'preferredTransport',
  'additionalInterfaces',
  'supportedInterfaces',
];

/** How the gateway is reached. */
export interface GatewayAddress {
  url: string;
  auth: Auth;
}

interface Interface {
  url: unknown;
  binding: unknown;
  version: unknown;
}

function without(object: JsonObject, keys: readonly string[]): JsonObject {
  const dropped = new Set(keys.map(foldedKey));
  return Object.fromEntries(Object.entries(object).filter(([key]) => !dropped.has(foldedKey(key))));
}

function objectsIn(list: unknown): JsonObject[] {
  return Array.isArray(list) ? list.filter(isJsonObject) : [];
}

/** What a card says of the agent, without its addresses and credentials. */
export function describedIn(card: JsonObject): JsonObject {
  const capabilities = isJsonObject(card.capabilities) ? card.capabilities : {};
  return {
    ...without(card, DIRECT_FIELDS),
    skills: objectsIn(card.skills).map((skill) => without(skill, SECURITY_FIELDS)),
    capabilities: { ...without(capabilities, ['pushNotifications']), pushNotifications: false },
  };
}

/** The fields that lead to the gateway, in the card's own form. Undefined if it can relay none of its interfaces. */
export function accessFields(
  card: JsonObject,
  agent: Agent,
  { url, auth }: GatewayAddress,
): JsonObject | undefined {
  const versions = relayedVersions(card, agent);
  if (versions.length === 0) return undefined;
  const supportedInterfaces = versions.map((protocolVersion) => ({
    url,
    protocolBinding: BINDING,
    protocolVersion,
  }));
  if (typeof card.url !== 'string') return { supportedInterfaces, ...security(auth) };

  // An agent that speaks both versions may answer with the fields of both.
  const both = card.supportedInterfaces !== undefined && { supportedInterfaces };
  return { url, preferredTransport: BINDING, ...both, ...legacySecurity(auth) };
}

function interfacesIn(card: JsonObject): Interface[] {
  const current = objectsIn(card.supportedInterfaces ?? card.supported_interfaces).map((each) => ({
    url: each.url,
    binding: each.protocolBinding ?? each.protocol_binding,
    version: each.protocolVersion ?? each.protocol_version,
  }));
  if (typeof card.url !== 'string') return current;
  const main = { url: card.url, transport: card.preferredTransport ?? BINDING };
  const legacy = [main, ...objectsIn(card.additionalInterfaces)];
  return [...current, ...legacy.map(({ url, transport }) => ({ url, binding: transport, version: '0.3' }))];
}

function relayedVersions(card: JsonObject, agent: Agent): string[] {
  const pathOf = (url: unknown): string | undefined => URL.parse(String(url))?.pathname.replace(/\/$/, '');
  const relayed = interfacesIn(card).filter(({ binding }) => String(binding).toUpperCase() === BINDING);
  // An agent may serve each version at a path of its own, and only one path is called.
  const atOurPath = relayed.filter(({ url }) => pathOf(url) === pathOf(agent.url));
  const usable = atOurPath.length > 0 ? atOurPath : relayed;
  return [...new Set(usable.flatMap(({ version }) => versionOf(version) ?? []))];
}

function bearerScheme({ jwt }: Auth): JsonObject {
  return {
    scheme: 'Bearer',
    description: jwt ? `A token from ${jwt.issuer}.` : 'An API key of the gateway.',
  };
}

function security(auth: Auth): JsonObject {
  const bearer = { schemes: { hookgate: { list: auth.jwt?.scopesSupported ?? [] } } };
  return {
    securitySchemes: { hookgate: { httpAuthSecurityScheme: bearerScheme(auth) } },
    securityRequirements: auth.anonymous ? [] : [bearer],
  };
}

function legacySecurity(auth: Auth): JsonObject {
  return {
    securitySchemes: { hookgate: { type: 'http', ...bearerScheme(auth) } },
    security: auth.anonymous ? [] : [{ hookgate: auth.jwt?.scopesSupported ?? [] }],
  };
}
