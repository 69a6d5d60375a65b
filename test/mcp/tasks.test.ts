import { describe, expect, it } from 'vitest';
import { startTestGateway } from '../support/gateway.ts';
import { GUARDRAILS, manifests } from '../support/mcp/manifests.ts';
import { elicit, says, type Wire } from '../support/mcp/script.ts';
import {
  API_KEYS,
  askModern,
  AWS_KEY,
  editingPlugin,
  KEYS,
  MAIL,
  maskingOnly,
  startBareServer,
} from './support.ts';

const capabilities = { elicitation: {}, extensions: { 'io.modelcontextprotocol/tasks': {} } };
const TASK = {
  taskId: 'own-id',
  createdAt: '2026-08-01T10:00:00Z',
  lastUpdatedAt: '2026-08-01T10:00:00Z',
  ttlMs: null,
};

async function startTask(state: object, { outputSchema, plugins, calledAs = 'up_tool' }: Wire = {}) {
  const results: Wire = {
    'tools/list': { tools: [{ name: 'tool', inputSchema: { type: 'object' }, outputSchema }] },
    'tools/call': { resultType: 'task', ...TASK, status: 'working', statusMessage: MAIL },
    'tasks/get': { ...TASK, ...state },
    'tasks/update': {},
    'tasks/cancel': {},
  };
  const server = await startBareServer(({ method }) => results[method], {
    extensions: capabilities.extensions,
  });
  const guardrails = GUARDRAILS.map((each) => ({
    ...each,
    spec: { ...each.spec, conditions: [{ tools: ['up_tool'] }] },
  }));
  const spec = {
    auth: { apiKeys: API_KEYS },
    upstreams: ['up', 'front'].map((name) => ({ name, url: server.url })),
  };
  const gateway = await startTestGateway(manifests(spec, KEYS, ...(plugins ?? guardrails)));
  const ask = (method: string, params: object, options = {}) =>
    askModern(`${gateway.url}/mcp`, method, params, { capabilities, user: 'ann', ...options });

  const { result: task } = await ask('tools/call', { name: calledAs });
  return { gateway, server, ask, task, taskId: task.taskId };
}

describe('a task', () => {
  it.each([
    { status: 'completed', result: says(MAIL) },
    { status: 'failed', error: { code: -32603, message: MAIL } },
    { status: 'input_required', inputRequests: { it: elicit(MAIL) } },
  ])("passes its tool's post hooks when it is $status", async (state) => {
    const { server, ask, task, taskId } = await startTask(state);

    const { result } = await ask('tasks/get', { taskId });

    const masked = JSON.parse(JSON.stringify(state).replace(MAIL, task.statusMessage));
    expect(task).toMatchObject({ resultType: 'task', statusMessage: expect.not.stringContaining(MAIL) });
    expect(result).toMatchObject({ ...TASK, taskId, ...masked });
    expect(server.requests('tasks/get')[0].headers['mcp-name']).toBe('own-id');
  });

  it('passes the post hooks of the upstream that it was called at, if a plugin sent it on', async () => {
    const plugins = [await editingPlugin(() => ({ name: 'up_tool' })), maskingOnly({ serverIds: ['front'] })];
    const { ask, taskId } = await startTask(
      { status: 'completed', result: says(MAIL) },
      { plugins, calledAs: 'front_tool' },
    );

    const { result } = await ask('tasks/get', { taskId });

    expect(result.result).toEqual(says('[REDACTED]'));
  });

  it('gives a masked result that no longer fits its schema as text', async () => {
    const outputSchema = { type: 'object', properties: { to: { type: 'string', format: 'email' } } };
    const state = { status: 'completed', result: { content: [], structuredContent: { to: MAIL } } };
    const { ask, taskId } = await startTask(state, { outputSchema });

    const { result } = await ask('tasks/get', { taskId });

    expect(result.result).toEqual({
      content: [{ type: 'text', text: '{"to":"[REDACTED]"}' }, expect.anything()],
      isError: true,
    });
  });

  it('has failed if its result is blocked', async () => {
    const { gateway, ask, taskId } = await startTask({ status: 'completed', result: says(AWS_KEY) });

    const { result } = await ask('tasks/get', { taskId });

    expect(result).toMatchObject({
      status: 'failed',
      error: { data: { plugin_error_code: 'SECRETS_DETECTED' } },
    });
    expect(JSON.stringify(result)).not.toContain(AWS_KEY);
    expect(gateway.logs.filter(({ msg }) => msg === 'call blocked')).toMatchObject([
      { target: 'up_tool', upstream: 'up' },
    ]);
  });

  it('gets only answers that passed the pre hooks', async () => {
    const { server, ask, taskId } = await startTask({});
    const update = (answer: string) => ask('tasks/update', { taskId, inputResponses: { it: { answer } } });

    expect((await update(AWS_KEY)).error.message).toContain('SECRETS_DETECTED');
    await update('yes');

    expect(server.requests('tasks/update').map(({ body }) => body.params)).toMatchObject([
      { taskId: 'own-id', inputResponses: { it: { answer: 'yes' } } },
    ]);
  });

  it('is known only to its caller, and only by its sealed id', async () => {
    const { server, ask, taskId } = await startTask({ status: 'working' });

    expect((await ask('tasks/cancel', { taskId }, { user: 'bob' })).error.code).toBe(-32602);
    expect((await ask('tasks/cancel', { taskId: 'own-id' })).error.code).toBe(-32602);
    expect((await ask('tasks/cancel', { taskId }, { capabilities: {} })).error.code).toBe(-32021);
    expect(server.requests('tasks/cancel')).toEqual([]);
    expect((await ask('tasks/cancel', { taskId })).result.resultType).toBe('complete');
    expect((await ask('server/discover', {})).result.capabilities.extensions).toEqual(
      capabilities.extensions,
    );
  });
});
