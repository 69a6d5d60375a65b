import { once } from 'node:events';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { as, keyOf } from '../gateway/core/manifests.ts';
import { createAuthority } from '../support/certificates.ts';
import { fromSecret, GUARDRAILS, secret } from '../support/mcp/manifests.ts';
import { startAgent } from './agent.ts';
import { answering, base64, connect, gatewayFor, message, post, rawAgent } from './support.ts';
import { requestText, rpc, VERSIONS } from './support.ts';

const SSE = { 'content-type': 'text/event-stream' };
const event = (result: object) => `data: ${JSON.stringify({ jsonrpc: '2.0', id: 1, result })}\n\n`;
const WORKING = event({ task: { id: 't', status: { state: 'TASK_STATE_WORKING' } } });
const STREAM = requestText('SendStreamingMessage', { message: message('go') });

describe.each(VERSIONS)('a client of A2A %s', (version) => {
  it('sends every kind of part, and reads the task again', async () => {
    const { url } = await startAgent();
    const ann = await connect(await gatewayFor({ url }, GUARDRAILS), version);
    const parts = [
      { text: 'Hello' },
      { data: { count: 3 } },
      { raw: base64('notes'), mediaType: 'text/plain', filename: 'a.txt' },
      { url: 'https://example.com/a.png', mediaType: 'image/png' },
    ];

    const task = await ann.send(parts, { messageId: 'm-1' });

    expect(task).toMatchObject({
      status: { state: 'TASK_STATE_COMPLETED' },
      artifacts: [{ artifactId: 'out', parts }],
      history: [{ messageId: 'm-1', parts }],
    });
    expect(await ann.get(task.id)).toEqual(task);
  });

  it('gets events while the agent still works, also when it subscribes later', async () => {
    const gate = Promise.withResolvers<void>();
    const { url } = await startAgent(async (turn) => {
      turn.start();
      turn.artifact([{ text: 'First' }]);
      await gate.promise;
      turn.artifact([{ text: ' second' }], { append: true, lastChunk: true });
      turn.status('COMPLETED');
    });
    const ann = await connect(await gatewayFor({ url }, GUARDRAILS), version);

    const stream = ann.stream('go');
    const taskId = (await stream.next()).value?.task?.id ?? '';
    expect((await stream.next()).value?.artifactUpdate?.artifact.parts).toEqual([{ text: 'First' }]);
    const subscription = ann.subscribe(taskId);
    expect((await subscription.next()).value?.task?.id).toBe(taskId);
    gate.resolve();

    const rest = [
      {
        artifactUpdate: { taskId, append: true, lastChunk: true, artifact: { parts: [{ text: ' second' }] } },
      },
      { statusUpdate: { taskId, status: { state: 'TASK_STATE_COMPLETED' } } },
    ];
    expect(await Array.fromAsync(stream)).toMatchObject(rest);
    expect(await Array.fromAsync(subscription)).toMatchObject(rest);
  });

  it('continues and cancels a task', async () => {
    const { url } = await startAgent((turn) => {
      turn.start();
      turn.status('INPUT_REQUIRED', 'Which one?');
    });
    const ann = await connect(await gatewayFor({ url }), version);

    const { id, contextId } = await ann.send('Book a room');
    const continued = await ann.send('The small one', { taskId: id, contextId });

    expect(continued).toMatchObject({ id, contextId });
    expect(continued.history).toHaveLength(4);
    expect(await ann.cancel(id)).toMatchObject({ id, status: { state: 'TASK_STATE_CANCELED' } });
  });

  it("gets the agent's own errors", async () => {
    const { url } = await startAgent();
    const ann = await connect(await gatewayFor({ url }), version);

    const { id } = await ann.send('go');

    await expect(ann.cancel(id)).rejects.toMatchObject({ name: 'TaskNotCancelableError' });
  });
});

it('passes on unknown fields and exact numbers, both ways', async () => {
  const extra = '"later":{"big":12345678901234567890,"__proto__":{"x":1.50}}';
  let received = '';
  const url = await rawAgent(async (response, request) => {
    received = await text(request);
    response.end(
      `{"jsonrpc":"2.0","id":1,"result":{"message":{"messageId":"r","parts":[],${extra}},${extra}}}`,
    );
  });
  const gateway = await gatewayFor({ url }, GUARDRAILS);

  const params = `{"message":{"parts":[{"text":"ann@example.com"}],${extra}},${extra}}`;
  const response = await post(gateway, `{"jsonrpc":"2.0","id":7,"method":"SendMessage","params":${params}}`);

  expect(received).not.toContain('ann@example.com');
  expect(received.split(extra)).toHaveLength(3);
  expect(await response.text()).toBe(
    `{"jsonrpc":"2.0","id":7,"result":{"message":{"messageId":"r","parts":[],${extra}},${extra}}}`,
  );
});

it("gives the agent its own credentials and the trace, and nothing of the caller's", async () => {
  const { url, received } = await startAgent();
  const headers = [{ name: 'X-Team', value: 'blue' }];
  const gateway = await gatewayFor(
    { url, headers, bearerTokenFrom: fromSecret('agent', 'token'), interfaceTenant: 'eu' },
    [secret('agent', { token: 'agent-token' })],
  );
  const traceparent = `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`;

  const sent = { traceparent, cookie: 'id=key-of-cookie', 'a2a-extensions': 'urn:one' };
  await rpc(gateway, 'SendMessage', { message: message('go') }, sent);

  expect(received).toMatchObject([
    {
      headers: {
        authorization: 'Bearer agent-token',
        'x-team': 'blue',
        traceparent,
        'a2a-extensions': 'urn:one',
      },
      body: { params: { tenant: 'eu' } },
    },
  ]);
  expect(JSON.stringify(received)).not.toContain('key-of-');
});

it('reports only the extensions that were asked for', async () => {
  const url = await rawAgent((response) =>
    response.writeHead(200, { ...SSE, 'a2a-extensions': 'urn:one, unchecked text' }).end(WORKING),
  );

  const response = await post(await gatewayFor({ url }), STREAM, { 'a2a-extensions': 'urn:one,urn:two' });

  expect(response.headers.get('a2a-extensions')).toBe('urn:one');
});

it('reaches an agent with a private CA and mutual TLS', async () => {
  const authority = await createAuthority();
  const options = { ...(await authority.server()), requestCert: true };
  const server = createServer(options, (_request, response) => response.writeHead(200, SSE).end(WORKING));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const url = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const tls = {
    caFrom: fromSecret('tls', 'ca'),
    certFrom: fromSecret('tls', 'cert'),
    keyFrom: fromSecret('tls', 'key'),
  };

  const trusting = await gatewayFor({ url, tls }, [
    secret('tls', { ...(await authority.client('gateway')) }),
  ]);

  expect(await (await post(trusting, STREAM)).text()).toContain('TASK_STATE_WORKING');
  expect(await (await post(await gatewayFor({ url }), STREAM)).text()).toContain('TLS handshake failed');
});

it('refuses what it cannot guard, before the agent hears of it', async () => {
  const { url, received } = await startAgent();
  const gateway = await gatewayFor({ url });
  const hook = { url: 'http://127.0.0.1/hook' };
  const send = (params: object) => requestText('SendMessage', { message: message('go'), ...params });
  const cases: [string, number, object?][] = [
    [requestText('CreateTaskPushNotificationConfig', hook), -32003],
    [requestText('tasks/pushNotificationConfig/set', hook), -32003],
    [send({ configuration: { taskPushNotificationConfig: hook } }), -32003],
    [send({ configuration: { task_push_notification_config: hook } }), -32003],
    [send({ Configuration: { PushNotificationConfig: hook } }), -32003],
    [requestText('tasks/send', {}), -32601],
    [requestText('constructor', {}), -32601],
    [send({}), -32009, { 'a2a-version': '2.0' }],
    [send({}), -32009, { 'a2a-version': '0.3' }],
    [send({ tenant: 'other' }), -32602],
    [send({ message: message([{ raw: [65, 75] }]) }), -32602],
    [send({ message: { ...message('go'), Parts: [] } }), -32602],
    [`[${send({})}]`, -32600],
    ['{"jsonrpc":"2.0","method":"SendMessage"}', -32600],
    ['{"jsonrpc":"2.0","id":1,"method":"GetTask","params":{"id":"a","id":"b"}}', -32700],
  ];

  for (const [body, code, headers] of cases) {
    expect(await (await post(gateway, body, headers)).json(), body).toMatchObject({ error: { code } });
  }
  expect(received).toEqual([]);
});

it('admits only callers that the access rules allow', async () => {
  const { url, received } = await startAgent();
  const rules = [{ effect: 'allow', users: ['ann'], agents: ['helper'] }];
  const gateway = await gatewayFor({ url }, [], { auth: { apiKeys: [keyOf('ann'), keyOf('bob')], rules } });
  const card = (headers = {}) => fetch(`${gateway.url}/a2a/helper/.well-known/agent-card.json`, { headers });

  expect((await card()).status).toBe(401);
  expect((await card(as('bob'))).status).toBe(403);
  expect((await post(gateway, STREAM, as('nobody'))).status).toBe(401);
  expect(await rpc(gateway, 'SendMessage', { message: message('go') }, as('bob'))).toMatchObject({
    error: { code: -31003 },
  });
  expect(received).toEqual([]);
  expect(await (await connect(gateway)).send('go')).toHaveProperty('id');
});

it.each([
  ['a page', 200, '<html>private</html>', 'not valid JSON'],
  ['a redirect', 307, 'private', 'Redirects are not followed'],
  ['too much', 200, `"${'private'.repeat(200)}"`, 'larger than the limit of 1024 bytes'],
  ['a malformed task', 200, '{"result":{"task":{"history":"private"}}}', 'history must be a list'],
])('explains an agent that answers with %s, without quoting it', async (_what, status, body, reason) => {
  const url = await rawAgent((response) => response.writeHead(status).end(body));

  const { error } = await rpc(await gatewayFor({ url, maxReplyBytes: 1024 }), 'SendMessage', {});

  expect(error?.message).toContain(reason);
  expect(error?.message).not.toContain('private');
});

it('reads the results of 0.3 only if it knows their kind', async () => {
  const url = await answering(() => ({ result: { kind: 'novel', id: 'unsealed' } }));

  expect(await rpc(await gatewayFor({ url }), 'message/send', {})).toMatchObject({ error: { code: -32006 } });
});

describe('a stream', () => {
  it.each([
    ['falls silent', { timeoutSeconds: 0.2 }, 'was silent for 0.2 s'],
    ['takes too long in all', { maxCallSeconds: 0.2 }, 'did not finish in 0.2 s'],
  ])('ends with an error when the agent %s', async (_how, limit, reason) => {
    const url = await rawAgent((response) => response.writeHead(200, SSE).write(WORKING));

    const response = await post(await gatewayFor({ url, ...limit }), STREAM);

    expect(await response.text()).toMatch(new RegExp(`"id":7,"error":.*${reason}`));
  });

  it('ends with an error when the agent breaks off', async () => {
    const seen = Promise.withResolvers<void>();
    const url = await rawAgent((response) => {
      response.writeHead(200, SSE).write(WORKING);
      void seen.promise.then(() => response.destroy());
    });

    const response = await post(await gatewayFor({ url }), STREAM);
    seen.resolve();

    expect(await response.text()).toMatch(/TASK_STATE_WORKING.*"id":7,"error":.*closed the connection/s);
  });

  it('holds the agent back while the caller reads nothing, and hangs up when the caller does', async () => {
    const chunk = event({ message: { parts: [{ text: 'x'.repeat(2 ** 16) }] } });
    const agent = { sent: 0, isClosed: false };
    const url = await rawAgent((response) => {
      const fill = () => {
        while (++agent.sent < 2000 && response.write(chunk));
      };
      response
        .writeHead(200, SSE)
        .on('drain', fill)
        .on('close', () => (agent.isClosed = true));
      fill();
    });
    const gateway = await gatewayFor({ url });
    const caller = new AbortController();

    const response = await post(gateway, STREAM, {}, caller.signal);
    let before = -1;
    const hasStopped = () => before === (before = agent.sent);
    await expect.poll(hasStopped, { interval: 200 }).toBe(true);

    expect(response.status).toBe(200);
    expect(agent.sent).toBeLessThan(1000);
    caller.abort();
    await expect.poll(() => agent.isClosed).toBe(true);
    await expect.poll(gateway.metrics).toMatch(/calls_total\{.*kind="agent".*outcome="cancelled"\} 1/);
  });
});
