import { z } from 'zod';
import { SESSION_HEADER } from '../../../mcp/headers.ts';
import { jsonObject } from '../../../mcp/jsonrpc.ts';
import {
  LATEST_LEGACY_VERSION,
  LEGACY_VERSIONS,
  MODERN_VERSION,
  objectAt,
  TASKS_EXTENSION,
} from '../../../mcp/protocol.ts';
import type { Answer } from '../jsonrpc/answer.ts';
import { GATEWAY_INFO } from '../../upstreams/identity.ts';
import { LIST_NAMES } from '../../upstreams/mcp/listing.ts';
import { logLevel } from '../../upstreams/outbound.ts';
import { catalogueOf, sharedStateOf, withParams, type McpRequestContext } from './context.ts';
import { issueSessionId, NEEDS_SESSION } from './legacy-client.ts';
import { visibleEntries } from './lists.ts';
import { placeholderInstructions } from './masked.ts';
import { SessionStore } from './session-store.ts';

/** The same whatever the upstreams offer now, since one may join while a session lasts. */
const CAPABILITIES = {
  tools: { listChanged: true },
  prompts: { listChanged: true },
  resources: { listChanged: true, subscribe: true },
  completions: {},
  logging: {},
};

export const initialize = withParams(
  z.object({ protocolVersion: z.string(), capabilities: jsonObject.optional() }),
  async (context, { protocolVersion: wanted, capabilities = {} }) => {
    const protocolVersion = LEGACY_VERSIONS.includes(wanted) ? wanted : LATEST_LEGACY_VERSION;
    const instructions = await instructionsFor(context);
    return {
      result: { protocolVersion, capabilities: CAPABILITIES, serverInfo: GATEWAY_INFO, instructions },
      headers: { [SESSION_HEADER]: issueSessionId(context, protocolVersion, capabilities) },
    };
  },
);

export async function discover(context: McpRequestContext): Promise<Answer> {
  const hasTasks = catalogueOf(context).members.some(
    ({ upstream }) => TASKS_EXTENSION in objectAt(upstream.discovery.server?.capabilities, 'extensions'),
  );
  const capabilities = hasTasks ? { ...CAPABILITIES, extensions: { [TASKS_EXTENSION]: {} } } : CAPABILITIES;
  return {
    result: {
      supportedVersions: [MODERN_VERSION],
      capabilities,
      instructions: await instructionsFor(context),
    },
  };
}

export const setLogLevel = withParams(z.object({ level: logLevel }), async (context, { level }) => {
  const { sessionKey } = context.client.sender;
  if (sessionKey === undefined) return NEEDS_SESSION;
  await SessionStore.of(sharedStateOf(context)).write(sessionKey, { type: 'logLevel', logLevel: level });
  return { result: {} };
});

async function instructionsFor(context: McpRequestContext): Promise<string | undefined> {
  const parts = [...placeholderInstructions(context.exchange), ...(await upstreamsInstructions(context))];
  return parts.length > 0 ? parts.join('\n\n') : undefined;
}

/** Those of the upstreams from which the caller may use anything. */
async function upstreamsInstructions(context: McpRequestContext): Promise<(string | undefined)[]> {
  const { members } = catalogueOf(context);
  const instructing = members.filter(({ upstream }) => upstream.discovery.server?.instructions);
  if (instructing.length === 0) return [];

  const entries = await Promise.all(LIST_NAMES.map((list) => visibleEntries(context, list)));
  const visible = new Set(entries.flat().map(({ upstream }) => upstream));
  return instructing
    .filter(({ upstream }) => visible.has(upstream))
    .map(({ upstream, prefix }) => {
      const text = upstream.discovery.server?.instructions;
      if (context.serverName !== undefined || prefix === '') return text;
      return `For the tools and prompts whose names start with ${prefix}:\n\n${text}`;
    });
}
