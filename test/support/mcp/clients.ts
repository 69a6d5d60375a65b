import {
  Client as ModernClient,
  StreamableHTTPClientTransport as ModernTransport,
} from '@modelcontextprotocol/client';
import { Client as LegacyClient } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport as LegacyTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { CreateMessageRequestSchema, ElicitRequestSchema } from '@modelcontextprotocol/sdk/types.js';
import { expect, onTestFinished } from 'vitest';
import type { Wire } from './script.ts';

export const ERAS = ['modern', 'legacy'] as const;
export type Era = (typeof ERAS)[number];

export interface ClientOptions {
  token?: string;
  /** Each of these also declares its capability. */
  onElicit?: (params: Wire) => Wire;
  onSample?: (params: Wire) => Wire;
  fetch?: typeof fetch;
}

/** The official client of an era, which has negotiated that era. It is closed when the test ends. */
export async function connectClient(era: Era, url: string, options: ClientOptions = {}) {
  const { token, onElicit, onSample } = options;
  const info = { name: 'test', version: '1' };
  const capabilities = { ...(onElicit && { elicitation: {} }), ...(onSample && { sampling: {} }) };
  const hasStream = Promise.withResolvers<void>();
  const noting: typeof fetch = async (input, init) => {
    const response = await (options.fetch ?? fetch)(input, init);
    if (init?.method === 'GET') hasStream.resolve();
    return response;
  };
  const http = {
    requestInit: { headers: token ? { authorization: `Bearer ${token}` } : undefined },
    fetch: noting,
  };
  const isModern = era === 'modern';

  const client: Wire = isModern
    ? new ModernClient(info, { capabilities, versionNegotiation: { mode: 'auto' } })
    : new LegacyClient(info, { capabilities });
  const transport: Wire = new (isModern ? ModernTransport : LegacyTransport)(new URL(url), http);
  if (onElicit)
    client.setRequestHandler(isModern ? 'elicitation/create' : ElicitRequestSchema, ({ params }: Wire) =>
      onElicit(params),
    );
  if (onSample)
    client.setRequestHandler(
      isModern ? 'sampling/createMessage' : CreateMessageRequestSchema,
      ({ params }: Wire) => onSample(params),
    );
  const notifications: Wire[] = [];
  client.fallbackNotificationHandler = async (notification: Wire) => notifications.push(notification);

  await client.connect(transport);
  onTestFinished(() => client.close());
  // A legacy client opens its stream in the background, and would miss what is sent before.
  if (!isModern && transport.sessionId) await hasStream.promise;
  const version = isModern ? client.getNegotiatedProtocolVersion() : transport.protocolVersion;
  expect(version).toBe(isModern ? '2026-07-28' : '2025-11-25');

  const call = (name: string, args: object = {}, { _meta, ...settings }: Wire = {}): Promise<Wire> => {
    const params = { name, arguments: args, _meta };
    return isModern ? client.callTool(params, settings) : client.callTool(params, undefined, settings);
  };
  return {
    client,
    transport,
    call,
    /** The text of a call's first content block. */
    say: async (...request: Parameters<typeof call>): Promise<string> =>
      (await call(...request)).content[0].text,
    toolNames: async (): Promise<string[]> => (await client.listTools()).tools.map(({ name }: Wire) => name),
    heard: (method: string) => notifications.filter((each) => each.method === `notifications/${method}`),
  };
}
