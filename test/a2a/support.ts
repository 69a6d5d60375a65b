import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';
import { CancelTaskRequest, GetTaskRequest, ListTasksRequest, SendMessageRequest } from '@a2a-js/sdk';
import { Message, StreamResponse, SubscribeToTaskRequest, Task } from '@a2a-js/sdk';
import { ClientFactory, DefaultAgentCardResolver, JsonRpcTransportFactory } from '@a2a-js/sdk/client';
import { expect } from 'vitest';
import { as, keyOf, manifests, secret, tenant } from '../gateway/core/manifests.ts';
import { serve } from '../gateway/core/servers.ts';
import { startTestGateway } from '../support/gateway.ts';

export const VERSIONS = ['1.0', '0.3'] as const;
export const AWS_KEY = ['AKIA', 'IOSFODNN7EXAMPLE'].join('');

/** Each has a user called ann too, whose key is `key-of-<tenant>`. */
const TENANTS = ['acme', 'zeta'].flatMap((name) => [
  tenant(name, { apiKeys: [{ user: 'ann', secretKeyRef: { name, key: 'key' } }] }),
  secret(name, `key-of-${name}`),
]);

export const base64 = (text: string) => Buffer.from(text).toString('base64');

/** A gateway with the agent `helper`, keys for ann and bob, and the tenants acme and zeta. */
export function gatewayFor(agent: object, resources: object[] = [], spec: object = {}) {
  const auth = { apiKeys: [keyOf('ann'), keyOf('bob')] };
  const agents = [{ name: 'helper', ...agent }];
  return startTestGateway(manifests({ auth, agents, ...spec }, ...TENANTS, ...resources));
}

/** The fields of the JSON form that tests look at. */
interface Seen {
  id: string;
  contextId: string;
  status: { state: string };
  parts?: object[];
  history?: { messageId: string; parts: object[] }[];
  artifacts?: { parts: { text?: string }[] }[];
}

export interface SeenEvent {
  task?: Seen;
  statusUpdate?: Seen & { taskId: string };
  artifactUpdate?: { taskId: string; artifact: { parts: { text?: string }[] } };
}

export function message(parts: object[] | string, fields: object = {}) {
  const all = typeof parts === 'string' ? [{ text: parts }] : parts;
  return { messageId: randomUUID(), role: 'ROLE_USER', parts: all, ...fields };
}

async function* inJson(events: AsyncIterable<StreamResponse>) {
  for await (const event of events) yield StreamResponse.toJSON(event) as SeenEvent;
}

/** The official client, found through the gateway's card. It takes and gives the JSON form of A2A 1.0. */
export async function connect(gateway: { url: string }, version: string = '1.0', user = 'ann') {
  const fetchImpl: typeof fetch = (url, init) => {
    const headers = new Headers(init?.headers);
    for (const [name, value] of Object.entries(as(user))) headers.set(name, value);
    return fetch(url, { ...init, headers });
  };
  const options = { fetchImpl, legacyCompat: { enabled: true } };
  const cardResolver = new DefaultAgentCardResolver(options);
  const card = await cardResolver.resolve(`${gateway.url}/a2a/helper/`);
  const supportedInterfaces = card.supportedInterfaces.filter((each) => each.protocolVersion === version);
  const factory = new ClientFactory({ transports: [new JsonRpcTransportFactory(options)] });
  const client = await factory.createFromAgentCard({ ...card, supportedInterfaces, securitySchemes: {} });
  expect(client.protocolVersion).toBe(version);

  const request = (parts: object[] | string, fields?: object, params?: object) =>
    SendMessageRequest.fromJSON({ message: message(parts, fields), ...params });
  const seen = (it: Task | Message) => ('messageId' in it ? Message.toJSON(it) : Task.toJSON(it)) as Seen;
  return {
    client,
    send: async (...given: Parameters<typeof request>) => seen(await client.sendMessage(request(...given))),
    stream: (...given: Parameters<typeof request>) => inJson(client.sendMessageStream(request(...given))),
    get: async (id: string) => seen(await client.getTask(GetTaskRequest.fromJSON({ id }))),
    cancel: async (id: string) => seen(await client.cancelTask(CancelTaskRequest.fromJSON({ id }))),
    subscribe: (id: string) => inJson(client.resubscribeTask(SubscribeToTaskRequest.fromJSON({ id }))),
    async list(params: object = {}) {
      const page = await client.listTasks(ListTasksRequest.fromJSON(params));
      return { ...page, tasks: page.tasks.map(seen) };
    },
  };
}

export function post(gateway: { url: string }, body: string, headers: object = {}, signal?: AbortSignal) {
  const all = { 'content-type': 'application/json', ...as('ann'), ...headers };
  return fetch(`${gateway.url}/a2a/helper`, { method: 'POST', headers: all, body, signal });
}

export const requestText = (method: string, params: object) =>
  JSON.stringify({ jsonrpc: '2.0', id: 7, method, params });

/** For what the official client cannot send, or would hide. */
export async function rpc(gateway: { url: string }, method: string, params: object, headers?: object) {
  const response = await post(gateway, requestText(method, params), headers);
  return (await response.json()) as {
    result?: Record<string, Seen>;
    error?: { code: number; message: string };
  };
}

/** An agent that writes its own HTTP replies. */
export function rawAgent(answer: (response: ServerResponse, request: IncomingMessage) => void) {
  return serve((request, response) => answer(response, request));
}

export function answering(reply: (params: Record<string, unknown>) => object) {
  return rawAgent(async (response, request) => {
    const { id, params } = (await json(request)) as { id: string; params: Record<string, unknown> };
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify({ jsonrpc: '2.0', id, ...reply(params) }));
  });
}

/** Reads a stream to its end or its error, and gives the text of its artifacts. */
export async function readText(events: AsyncIterable<SeenEvent>) {
  let text = '';
  try {
    for await (const { artifactUpdate } of events) {
      text += artifactUpdate?.artifact.parts.map((part) => part.text).join('') ?? '';
    }
    return { text };
  } catch (error) {
    return { text, error: String(error) };
  }
}
