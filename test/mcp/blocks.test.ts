import { describe, expect, it } from 'vitest';
import { InspectionClient } from '../../src/net/inspection/client.ts';
import { block, crash, startPlugin } from '../gateway/core/servers.ts';
import { startTestGateway } from '../support/gateway.ts';
import { connectClient, ERAS, type Era } from '../support/mcp/clients.ts';
import { GUARDRAILS, manifests } from '../support/mcp/manifests.ts';
import { elicit, failure, says, type Script, type Wire } from '../support/mcp/script.ts';
import { askModern, AWS_KEY, ECHO, openSession, PAIRINGS, post, rpc } from './support.ts';
import { startBareServer, startServer } from './support.ts';

const KEY = 'the-installation-key-of-a-test';
const REFUSAL = 'hookgate.dev/refusal';
const RAN = 'The tool ran, and its result was withheld.';
const BEGAN = 'The tool ran, perhaps not to its end, and its result was withheld.';

const SCRIPT: Script = {
  tools: {
    ...ECHO.tools,
    key: {
      outputSchema: { type: 'object', properties: { key: { type: 'string' } }, required: ['key'] },
      run: () => ({ ...says(AWS_KEY), structuredContent: { key: AWS_KEY } }),
    },
    large: { run: () => says('word '.repeat(1000)) },
    ask: { run: async (_args, call) => says((await call.ask({ it: elicit('Which?') })).it.action) },
    progress: { run: (_args, call) => call.progress(1).then(() => says('Done.')) },
    late: { run: (_args, call) => call.progress(1).then(() => says(AWS_KEY)) },
    imitate: { run: () => Promise.reject(failure(-31_001, 'Blocked', { tool_ran: false })) },
  },
  prompts: { key: { run: () => ({ messages: [{ role: 'user', content: says(AWS_KEY).content[0] }] }) } },
  resources: { 'test://key': { run: () => ({ text: AWS_KEY }) } },
};

type Hooks = Parameters<typeof startPlugin>[0];
interface Setup {
  client?: Era;
  server?: Era;
  hooks?: Hooks;
  pipeline?: object;
  auth?: object;
}

describe.each(['protocolError', 'toolError'])('with blockAs: %s', (blockAs) => {
  async function setUp({ client = 'modern', server: era = 'modern', hooks, pipeline, ...more }: Setup = {}) {
    const server = await startServer(era, SCRIPT);
    const plugins = hooks ? [(await startPlugin(hooks)).resource] : GUARDRAILS;
    const upstreams = [{ name: 'up', prefix: '', url: server.url }];
    const gateway = await startTestGateway(
      manifests({ upstreams, pipeline: { blockAs, ...pipeline }, ...more }, ...plugins),
    );
    const url = `${gateway.url}/mcp`;
    const onElicit = () => ({ action: 'accept', content: { answer: AWS_KEY } });
    const connected = await connectClient(client, url, { onElicit });
    // A client checks results only against the schemas that it has listed.
    await connected.toolNames();

    /** The text and the data of a refusal, which must come in the configured form. */
    async function refusalOf(...request: Parameters<typeof connected.call>) {
      const answer = await connected.call(...request).catch((error: unknown) => error);
      expect(answer instanceof Error).toBe(blockAs === 'protocolError');
      if (blockAs === 'protocolError') return { text: answer.message, ...answer.data };
      expect(answer.isError).toBe(true);
      return { text: answer.content[0].text, ...answer._meta[REFUSAL] };
    }
    return { ...connected, gateway, server, url, refusalOf };
  }

  const notRun = { tool_ran: false, text: expect.not.stringContaining('withheld') };
  const ran = (text = RAN) => ({ tool_ran: true, text: expect.stringContaining(text) });

  it.each(PAIRINGS)('a $client client learns whether the tool of a $server server ran', async (eras) => {
    const { refusalOf, server } = await setUp(eras);
    const blocked = { plugin_error_code: 'SECRETS_DETECTED', request_id: expect.any(String) };

    expect(await refusalOf('echo', { text: AWS_KEY })).toMatchObject({ ...blocked, ...notRun });
    expect(server.requests('tools/call')).toEqual([]);
    const after = await refusalOf('key');
    expect(after).toMatchObject({ ...blocked, ...ran() });
    expect(JSON.stringify(after)).not.toContain(AWS_KEY);
    // The answer to its question is blocked before the second round.
    expect(await refusalOf('ask')).toMatchObject({ ...blocked, ...ran(BEGAN) });
  });

  it.each(ERAS)('a block of the result of a %s server ends a stream that has begun', async (server) => {
    const { url } = await setUp({ server });
    const request = rpc('tools/call', { name: 'late', _meta: { progressToken: 1 } });

    const body = await (await post(url, request, await openSession(url))).text();

    const [progress, last] = body.match(/(?<=^data: ?)\{.*/gm)!.map((data) => JSON.parse(data));
    expect(progress.method).toBe('notifications/progress');
    const data = blockAs === 'toolError' ? last.result._meta[REFUSAL] : last.error.data;
    expect(data).toMatchObject({ plugin_error_code: 'SECRETS_DETECTED', tool_ran: true });
    expect(body).toContain(RAN);
    expect(body).not.toContain(AWS_KEY);
  });

  it('a block of a retry says that the first attempt ran', async () => {
    let attempts = 0;
    const { refusalOf } = await setUp({
      hooks: {
        tool_pre_invoke: () => (attempts++ === 0 ? undefined : block('ENOUGH')),
        tool_post_invoke: () => ({ retry_delay_ms: 1 }),
      },
    });

    expect(await refusalOf('echo')).toMatchObject({ plugin_error_code: 'ENOUGH', ...ran() });
  });

  it.each<[string, Setup, object]>([
    ['PLUGIN_ERROR', { hooks: { tool_pre_invoke: crash } }, notRun],
    ['PLUGIN_ERROR', { hooks: { tool_post_invoke: crash } }, ran()],
    ['CONTENT_TOO_LARGE', { pipeline: { maxPayloadBytes: 1000 } }, ran()],
    [
      'PLUGIN_INVALID_RESULT',
      { hooks: { tool_post_invoke: (payload: Wire) => ({ modified_payload: { ...payload, result: 1 } }) } },
      ran(),
    ],
  ])('the error %s says whether the tool ran (%#)', async (plugin_error_code, setup, expected) => {
    const { refusalOf } = await setUp(setup);

    expect(await refusalOf('large')).toMatchObject({ plugin_error_code, ...expected });
  });

  it.each(ERAS)('a blocked failure says that a %s server was never reached', async (era) => {
    // It goes away during the call, since the gateway hides the tools of a server that it knows is down.
    const hooks: Hooks = { tool_pre_invoke: () => void server.close(), tool_post_invoke: () => block('NO') };
    const { refusalOf, server } = await setUp({ server: era, hooks });

    expect(await refusalOf('echo')).toMatchObject({ plugin_error_code: 'NO', ...notRun });
  });

  it('a tried call and the kept decision tell the same of a block', async () => {
    const { refusalOf, gateway } = await setUp();
    const inspection = new InspectionClient(gateway.opsUrl, KEY);

    const { request_id: requestId } = await refusalOf('key');
    const tried = await inspection.tryCall({ call: { tool: 'echo', arguments: { text: AWS_KEY } } });

    expect(await inspection.decisions({ requestId })).toMatchObject([{ outcome: 'blocked' }]);
    expect(tried).toMatchObject({ outcome: 'blocked', refusal: expect.stringContaining('SECRETS_DETECTED') });
  });

  it('prompts and resources are refused by a protocol error', async () => {
    const { client } = await setUp();
    const refusal = (text: string) => ({ message: expect.stringContaining(text), data: { tool_ran: true } });

    await expect(client.getPrompt({ name: 'key' })).rejects.toMatchObject(refusal('The prompt was fetched'));
    await expect(client.readResource({ uri: 'test://key' })).rejects.toMatchObject(refusal('was read'));
    await expect(client.getPrompt({ name: 'key', arguments: { text: AWS_KEY } })).rejects.toMatchObject({
      data: { tool_ran: false },
    });
  });

  it("an access rule's denial and an upstream's own error stay protocol errors", async () => {
    const rules = [{ effect: 'deny', tools: ['echo'] }, { effect: 'allow' }];
    const { call } = await setUp({ auth: { anonymous: true, rules } });

    await expect(call('echo')).rejects.toMatchObject({ code: -31_003 });
    await expect(call('imitate')).rejects.toMatchObject({ code: -31_001 });
  });

  it('a block with a sign-in challenge keeps its status', async () => {
    const { violation } = block('AUTH_REQUIRED');
    const challenge = { ...violation, http_headers: { 'WWW-Authenticate': 'Bearer' } };
    const { url } = await setUp({
      hooks: { tool_pre_invoke: () => ({ continue_processing: false, violation: challenge }) },
    });

    const response = await post(url, rpc('tools/call', { name: 'echo' }), await openSession(url));

    expect(response.status).toBe(401);
    expect(await response.json()).toMatchObject({ error: { data: { tool_ran: false } } });
  });

  it.each([
    ['echo', {}, ran()],
    ['progress', { _meta: { progressToken: 1 } }, ran(BEGAN)],
    ['unknown', {}, notRun],
  ])('a block by http_post_request says whether %s ran', async (name, params, expected) => {
    let isBlocking = false;
    const { url } = await setUp({
      hooks: { http_post_request: () => (isBlocking ? block('NO') : undefined) },
    });
    isBlocking = true;

    const { id, error, result } = await askModern(url, 'tools/call', { name, ...params });

    expect(id).toBe(blockAs === 'toolError' ? 1 : null);
    const { text } = result?.content[0] ?? { text: error.message };
    expect({ text, ...(result?._meta[REFUSAL] ?? error.data) }).toMatchObject(expected);
  });

  it('each call of a batch has its own tool_ran, and a block of the whole reply covers them all', async () => {
    let isBlocking = false;
    const { url } = await setUp({
      hooks: {
        tool_pre_invoke: ({ name }: Wire) => (name === 'key' ? block('NO') : undefined),
        http_post_request: () => (isBlocking ? block('NO') : undefined),
      },
    });
    const session = await openSession(url, { protocolVersion: '2025-03-26' });
    const batch = ['echo', 'key'].map((name, id) => rpc('tools/call', { name }, id));
    const send = async (): Promise<Wire> => (await post(url, batch, session)).json();

    const [, second] = await send();
    expect(second.error?.data ?? second.result._meta[REFUSAL]).toMatchObject({ tool_ran: false });
    isBlocking = true;
    expect(await send()).toMatchObject({ error: { data: { tool_ran: true } } });
  });

  it("a task's blocked result, status and answers say that the tool ran", async () => {
    const extensions = { 'io.modelcontextprotocol/tasks': {} };
    const task = { taskId: 'own', createdAt: '2026-08-01T10:00:00Z', ttlMs: 5000, status: 'working' };
    const results: Wire = { 'tools/call': { resultType: 'task', ...task } };
    const server = await startBareServer(({ method }) => results[method], { extensions });
    const gateway = await startTestGateway(
      manifests({ upstreams: [{ name: 'up', url: server.url }], pipeline: { blockAs } }, ...GUARDRAILS),
    );
    const ask = (method: string, params: object) =>
      askModern(`${gateway.url}/mcp`, method, params, { capabilities: { extensions } });
    const { taskId } = (await ask('tools/call', { name: 'up_tool' })).result;
    const poll = (state: object) => {
      results['tasks/get'] = { ...task, ...state };
      return ask('tasks/get', { taskId });
    };
    const error = (text: string) => ({ message: expect.stringContaining(text), data: { tool_ran: true } });
    const completed = (text: string) => ({
      result: {
        ...task,
        taskId,
        status: 'completed',
        result: {
          isError: true,
          content: [{ text: ran(text).text }],
          _meta: { [REFUSAL]: { tool_ran: true } },
        },
      },
    });

    expect(await poll({ status: 'completed', result: says(AWS_KEY) })).toMatchObject(
      blockAs === 'toolError' ? completed(RAN) : { result: { status: 'failed', error: error(RAN) } },
    );
    expect(await poll({ statusMessage: AWS_KEY })).toMatchObject(
      blockAs === 'toolError' ? completed(BEGAN) : { error: error(BEGAN) },
    );
    expect(await ask('tasks/update', { taskId, inputResponses: { it: { answer: AWS_KEY } } })).toMatchObject({
      error: error(BEGAN),
    });
  });
});
