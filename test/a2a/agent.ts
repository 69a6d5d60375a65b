import { randomUUID } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { AgentCard, Message, Task, TaskArtifactUpdateEvent, TaskStatusUpdateEvent } from '@a2a-js/sdk';
import { AgentEvent, DefaultRequestHandler, InMemoryTaskStore } from '@a2a-js/sdk/server';
import { agentCardHandler, jsonRpcHandler, UserBuilder } from '@a2a-js/sdk/server/express';
import express from 'express';
import { serve } from '../gateway/core/servers.ts';

/** What a scripted agent can do with one message. Parts are in the JSON form of A2A 1.0. */
interface Turn {
  parts: object[];
  reply(parts: object[]): void;
  start(fields?: object): void;
  status(state: string, text?: string): void;
  artifact(parts: object[], fields?: object): void;
}

export type Script = (turn: Turn) => void | Promise<void>;

const echoTask: Script = (turn) => {
  turn.start();
  turn.artifact(turn.parts);
  turn.status('COMPLETED');
};

function cardAt(origin: string) {
  return AgentCard.fromJSON({
    name: 'Helper',
    description: 'Does as its script says.',
    version: '1.2.3',
    supportedInterfaces: [
      { url: `${origin}/rest`, protocolBinding: 'HTTP+JSON', protocolVersion: '1.0' },
      { url: `${origin}/rpc`, protocolBinding: 'JSONRPC', protocolVersion: '1.0' },
      { url: `${origin}/rpc`, protocolBinding: 'JSONRPC', protocolVersion: '0.3' },
    ],
    capabilities: { streaming: true, pushNotifications: true, extendedAgentCard: true },
    securitySchemes: { own: { apiKeySecurityScheme: { name: 'X-Key', location: 'header' } } },
    securityRequirements: [{ schemes: { own: { list: [] } } }],
    skills: [{ id: 'help', name: 'Help', tags: ['all'], securityRequirements: [{ schemes: { own: {} } }] }],
    signatures: [{ protected: 'e30', signature: 'c2lnbmVk' }],
  });
}

/** An agent on the official server, for both versions. `received` has the requests that reached it. */
export async function startAgent(script: Script = echoTask) {
  const app = express();
  const origin = await serve(app);
  const card = cardAt(origin);
  const received: {
    headers: IncomingHttpHeaders;
    body: { method: string; params: Record<string, unknown> };
  }[] = [];
  const contexts = new Map<string, string>();

  const executor: ConstructorParameters<typeof DefaultRequestHandler>[2] = {
    async execute({ taskId, contextId, userMessage, task }, bus) {
      contexts.set(taskId, contextId);
      const ids = { taskId, contextId };
      const said = (parts: object[]) => ({ contextId, messageId: randomUUID(), role: 'ROLE_AGENT', parts });
      await script({
        parts: (Message.toJSON(userMessage) as { parts: object[] }).parts,
        reply: (parts) => bus.publish(AgentEvent.message(Message.fromJSON(said(parts)))),
        start(fields) {
          const fresh = { id: taskId, contextId, status: { state: 'TASK_STATE_SUBMITTED' }, ...fields };
          bus.publish(AgentEvent.task(task ?? Task.fromJSON(fresh)));
        },
        status(state, text) {
          const message = text === undefined ? undefined : { ...said([{ text }]), taskId };
          const status = { state: `TASK_STATE_${state}`, message, timestamp: new Date().toISOString() };
          bus.publish(AgentEvent.statusUpdate(TaskStatusUpdateEvent.fromJSON({ ...ids, status })));
        },
        artifact(parts, fields) {
          const update = { ...ids, artifact: { artifactId: 'out', parts }, ...fields };
          bus.publish(AgentEvent.artifactUpdate(TaskArtifactUpdateEvent.fromJSON(update)));
        },
      });
    },
    async cancelTask(taskId, bus) {
      const update = { taskId, contextId: contexts.get(taskId), status: { state: 'TASK_STATE_CANCELED' } };
      bus.publish(AgentEvent.statusUpdate(TaskStatusUpdateEvent.fromJSON(update)));
    },
  };
  const extended = async () => ({ ...card, description: 'Ask ops@example.com for more.' });
  const store = new InMemoryTaskStore();
  const handler = new DefaultRequestHandler(card, store, executor, undefined, undefined, undefined, extended);

  const legacyCompat = { enabled: true };
  app.use('/.well-known/agent-card.json', agentCardHandler({ agentCardProvider: handler, legacyCompat }));
  app.use('/rpc', express.json(), ({ headers, body }, _response, next) => {
    received.push({ headers, body: structuredClone(body) });
    next();
  });
  app.use(
    '/rpc',
    jsonRpcHandler({ requestHandler: handler, userBuilder: UserBuilder.noAuthentication, legacyCompat }),
  );
  return { origin, url: `${origin}/rpc`, received };
}
