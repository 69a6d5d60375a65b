import { describe, expect, it } from 'vitest';
import { startTestGateway } from '../support/gateway.ts';
import { connectClient, ERAS } from '../support/mcp/clients.ts';
import { GUARDRAILS, manifests, plugin } from '../support/mcp/manifests.ts';
import { elicit, failure, sample, says, type Script, type Wire } from '../support/mcp/script.ts';
import {
  askModern,
  AWS_KEY,
  ECHO,
  editingPlugin,
  gatewayFor,
  hanging,
  MAIL,
  maskingOnly,
  PAIRINGS,
  post,
  replyOf,
  rpc,
  startBareServer,
  startServer,
} from './support.ts';

const MASKED = expect.stringMatching(/^to [^@]+$/);
const LEAK = `to ${MAIL}`;

const LEAKY: Script = {
  tools: {
    ...ECHO.tools,
    key: { run: () => says(AWS_KEY) },
    result: { run: () => ({ ...says(LEAK), structuredContent: { leak: LEAK }, _meta: { leak: LEAK } }) },
    error: { run: () => Promise.reject(failure(-32603, LEAK, { leak: LEAK })) },
    stream: {
      async run(_args, call) {
        await call.progress(1, 3, AWS_KEY);
        await call.progress(2, 3, LEAK);
        await call.log({ leak: LEAK });
        return new Promise((resolve) => (finishStream = () => resolve(says('Done.'))));
      },
    },
    ask: { run: async (_args, call) => says((await call.ask({ it: elicit(LEAK) })).it.action) },
    ask_key: { run: (_args, call) => call.ask({ it: sample(AWS_KEY) }) },
  },
  prompts: { leak: { run: () => ({ messages: [{ role: 'user', content: says(LEAK).content[0] }] }) } },
  resources: {
    'test://text': { run: () => ({ text: LEAK }) },
    'test://blob': { run: () => ({ mimeType: 'text/plain', blob: btoa(LEAK) }) },
  },
};
let finishStream = () => {};

describe.each(PAIRINGS)(
  'guardrails between a $client client and a $server server',
  ({ client: era, server: serverEra }) => {
    async function connect(options = {}) {
      const server = await startServer(serverEra, LEAKY);
      const gateway = await gatewayFor({ url: server.url }, ...GUARDRAILS);
      const sent = () => server.received.map(({ text }) => text).join();
      return { sent, ...(await connectClient(era, gateway.mcp, options)) };
    }

    it('show a block as a failure with the plugin, the code and the reason', async () => {
      const { call, sent } = await connect();

      for (const blocked of [() => call('echo', { text: AWS_KEY }), () => call('key')]) {
        const error = await blocked().catch((thrown) => thrown);
        expect(error.data).toMatchObject({ plugin_name: 'secrets', plugin_error_code: 'SECRETS_DETECTED' });
        expect(error.message).toContain(`secrets: SECRETS_DETECTED - ${error.data.reason}`);
      }
      expect(sent()).not.toContain(AWS_KEY);
    });

    it('mask results, errors, prompts, resources and completions', async () => {
      const { call, client } = await connect();
      const read = async (uri: string) => (await client.readResource({ uri })).contents[0];
      const completed = await client.complete({
        ref: { type: 'ref/prompt', name: 'leak' },
        argument: { name: 'a', value: '' },
      });

      expect(await call('result')).toMatchObject({
        content: [{ text: MASKED }],
        structuredContent: { leak: MASKED },
        _meta: { leak: MASKED },
      });
      await expect(call('error')).rejects.toMatchObject({
        message: expect.not.stringContaining(MAIL),
        data: { leak: MASKED },
      });
      expect((await client.getPrompt({ name: 'leak' })).messages[0].content.text).toEqual(MASKED);
      expect(await read('test://text')).toEqual({ uri: 'test://text', text: MASKED });
      expect(atob((await read('test://blob')).blob)).toEqual(MASKED);
      expect(completed.completion.values).toEqual(['leak:', expect.not.stringContaining(MAIL)]);
    });

    it('mask progress and logs, and drop those that are blocked', async () => {
      const { say, heard } = await connect();
      const progress: Wire[] = [];
      const _meta = era === 'modern' ? { 'io.modelcontextprotocol/logLevel': 'info' } : undefined;

      const saying = say('stream', {}, { _meta, onprogress: (each: Wire) => progress.push(each) });
      await expect.poll(() => heard('message')[0]?.params.data).toEqual({ leak: MASKED });
      finishStream();

      expect(await saying).toBe('Done.');
      expect(progress).toEqual([{ progress: 2, total: 3, message: MASKED }]);
    });

    it('check questions on their way down, and answers on their way up', async () => {
      const questions: string[] = [];
      let answer = MAIL;
      const onElicit = ({ message }: Wire) =>
        questions.push(message) && { action: 'accept', content: { answer } };
      const { call, say, sent } = await connect({ onElicit, onSample: () => questions.push('sampled') });

      expect(await say('ask')).toBe('accept');
      answer = AWS_KEY;
      await expect(call('ask')).rejects.toThrow('SECRETS_DETECTED');
      await expect(call('ask_key')).rejects.toThrow('SECRETS_DETECTED');

      expect(questions).toEqual([MASKED, MASKED]);
      expect(sent()).toContain('"answer"');
      expect(sent()).not.toMatch(new RegExp(`${MAIL}|${AWS_KEY}`));
    });
  },
);

describe('what goes upstream', () => {
  it('has Mcp-Param headers made from the masked arguments, and none that the caller made up', async () => {
    const inputSchema = { type: 'object', properties: { to: { type: 'string', 'x-mcp-header': 'To' } } };
    const server = await startServer('modern', {
      tools: { send: { inputSchema, run: () => says('Sent.') } },
    });
    const gateway = await gatewayFor({ url: server.url }, ...GUARDRAILS);
    const headers = { 'mcp-param-to': LEAK, 'mcp-param-other': LEAK };

    const { result } = await askModern(
      gateway.mcp,
      'tools/call',
      { name: 'send', arguments: { to: LEAK } },
      { headers },
    );

    const [request] = server.requests('tools/call');
    expect(result.content[0].text).toBe('Sent.');
    expect(request.headers['mcp-param-to']).toBe(request.body.params.arguments.to);
    expect(JSON.stringify(request)).not.toContain(MAIL);
  });

  it('fits a strict schema_guard, though it has _meta and answers beside its arguments', async () => {
    const schema = { type: 'object', properties: {}, additionalProperties: false };
    const strict = plugin('strict', { builtin: 'schema_guard', config: { arg_schemas: { ask: schema } } });
    const gateway = await gatewayFor({ url: (await startServer('modern', LEAKY)).url }, strict);
    const { say } = await connectClient('modern', gateway.mcp, { onElicit: () => ({ action: 'decline' }) });

    expect(await say('ask', {}, { _meta: { note: 'a' } })).toBe('decline');
    await expect(say('ask', { other: 1 })).rejects.toThrow('Blocked by plugin strict');
  });

  it('has been checked, down to _meta and unknown params', async () => {
    const server = await startBareServer(({ method }) =>
      method === 'tools/call' ? says('Done.') : undefined,
    );
    const gateway = await gatewayFor({ url: server.url }, ...GUARDRAILS);
    const call = (params: object) => askModern(gateway.mcp, 'tools/call', { name: 'tool', ...params });

    expect((await call({ _meta: { note: AWS_KEY } })).error.message).toContain('SECRETS_DETECTED');
    await call({ _meta: { note: LEAK }, future: LEAK, arguments: { a: 1 } });

    const [{ body }] = server.requests('tools/call');
    expect(body.params).toMatchObject({ _meta: { note: MASKED }, future: MASKED });
    expect(body.params.arguments).toEqual({ a: 1 });
  });

  it("has no text of the caller's among its capabilities", async () => {
    const server = await startServer('modern', ECHO);
    const gateway = await gatewayFor({ url: server.url });
    const [tasks, ui] = ['io.modelcontextprotocol/tasks', 'io.modelcontextprotocol/ui'];
    const app = 'text/html;profile=mcp-app';
    const extensions = { [tasks]: { note: AWS_KEY }, [ui]: { mimeTypes: [app, `text/${AWS_KEY}`] } };

    await askModern(gateway.mcp, 'tools/call', { name: 'echo' }, { capabilities: { extensions } });

    const { _meta } = server.requests('tools/call')[0].body.params;
    expect(_meta['io.modelcontextprotocol/clientCapabilities']).toEqual({
      extensions: { [tasks]: {}, [ui]: { mimeTypes: [app] } },
    });
  });

  it('has no field of MCP that was put among the extras', async () => {
    const server = await startServer('modern', { ...ECHO, prompts: { greet: { run: () => ({}) } } });
    const args = { 'hookgate.dev/extras': { Name: 'other', task: {}, requestState: 'a', future: 1 } };
    const gateway = await gatewayFor({ url: server.url }, await editingPlugin(() => ({ args })));

    await askModern(gateway.mcp, 'tools/call', { name: 'echo' });
    const { error } = await askModern(gateway.mcp, 'completion/complete', {
      ref: { type: 'ref/prompt', name: 'greet' },
      argument: { name: 'who', value: '' },
      context: { arguments: args },
    });

    const { params } = server.requests('tools/call')[0].body;
    expect(Object.keys(params).toSorted()).toEqual(['_meta', 'future', 'name']);
    expect(error.message).toContain("are the gateway's own");
  });
});

describe('the name that guardrails go by', () => {
  const denyList = (name: string, conditions: object) =>
    plugin(name, { builtin: 'deny_filter', config: { words: [name] }, conditions: [conditions] });

  it('is the one on /mcp, whichever route or header the caller uses', async () => {
    const server = await startServer('modern', ECHO);
    const gateway = await gatewayFor(
      { url: server.url, prefix: 'up' },
      denyList('hush', { tools: ['up_echo'] }),
    );
    const { say, toolNames } = await connectClient('modern', `${gateway.url}/servers/up/mcp`);
    const misnamed = post(gateway.mcp, rpc('tools/call', { name: 'up_echo', arguments: { text: 'hush' } }), {
      'mcp-name': 'other',
    });

    expect(await toolNames()).toEqual(['echo']);
    expect(await say('echo', { text: 'hello' })).toBe('hello');
    await expect(say('echo', { text: 'hush' })).rejects.toThrow('Blocked by plugin hush');
    expect((await replyOf(misnamed)).error.data.plugin_name).toBe('hush');
  });

  it("follows a plugin's rename to another upstream, and takes its headers along", async () => {
    const [first, second] = await Promise.all([startServer('modern', ECHO), startServer('legacy', ECHO)]);
    const upstreams = Object.entries({ first, second }).map(([name, { url }]) => ({ name, url }));
    const plugins = [
      await editingPlugin(() => ({ name: 'second_echo', headers: { 'X-Trail': 'a' } })),
      denyList('hush', { serverIds: ['second'] }),
    ];
    const gateway = await startTestGateway(manifests({ upstreams }, ...plugins));
    const { say } = await connectClient('modern', `${gateway.url}/mcp`);

    expect(await say('first_echo', { text: 'hello' })).toBe('hello');
    await expect(say('first_echo', { text: 'hush' })).rejects.toThrow('Blocked by plugin hush');
    expect(first.requests('tools/call')).toEqual([]);
    expect(second.requests('tools/call').map(({ headers }) => headers['x-trail'])).toEqual(['a']);
  });

  it.each(['first', 'second'])(
    'brings the post hooks of the %s upstream of a renamed call',
    async (guarded) => {
      const { url } = await startServer('modern', LEAKY);
      const upstreams = ['first', 'second'].map((name) => ({ name, url }));
      const renamer = await editingPlugin(() => ({ name: 'second_result' }));
      const gateway = await startTestGateway(
        manifests({ upstreams }, renamer, maskingOnly({ serverIds: [guarded] })),
      );

      const { result } = await askModern(`${gateway.url}/mcp`, 'tools/call', { name: 'first_echo' });

      expect(result.content[0].text).toEqual(MASKED);
    },
  );

  it.each([
    ['another name', { text: 'a' }],
    ['other arguments', { text: 'b' }],
  ])('cannot give the result of a held call under %s', async (change, args) => {
    const run = (_args: Wire, call: Wire) => call.ask({ it: elicit('Go on?') }).then(() => says(LEAK));
    const server = await startServer('legacy', { tools: { ...ECHO.tools, guarded: { run } } });
    let rounds = 0;
    const renamer = await editingPlugin(() => ({
      name: rounds++ > 0 && change === 'another name' ? 'echo' : 'guarded',
    }));
    const gateway = await gatewayFor({ url: server.url }, renamer, maskingOnly({ tools: ['guarded'] }));
    const call = (params: object) =>
      askModern(
        gateway.mcp,
        'tools/call',
        { name: 'echo', ...params },
        { capabilities: { elicitation: {} } },
      );

    const { requestState } = (await call({ arguments: { text: 'a' } })).result;
    const inputResponses = { 'input-1': { action: 'decline' } };
    const reply = await call({ arguments: args, requestState, inputResponses });

    expect(reply.result).toBeUndefined();
    expect(reply.error.message).toContain('requestState was not issued');
  });

  it('is not guessed for a log that could be from either of two tools', async () => {
    const { state, tool } = hanging();
    const run = async (_args: Wire, call: Wire) => {
      await call.log(LEAK);
      // It is answered after the log has been dealt with, as both take the same stream.
      await call.ask({ it: { method: 'ping' } });
      return says('Done.');
    };
    const server = await startServer(
      'legacy',
      { tools: { open: tool, guarded: { run } } },
      { usesSessionStream: true },
    );
    const gateway = await gatewayFor({ url: server.url }, maskingOnly({ tools: ['guarded'] }));
    const { call, heard } = await connectClient('legacy', gateway.mcp);
    const controller = new AbortController();

    call('open', {}, { signal: controller.signal }).catch(() => {});
    await expect.poll(() => state.started).toBe(1);
    await call('guarded');
    controller.abort();
    await expect.poll(() => state.cancelled).toBe(1);
    await call('guarded');

    expect(heard('message').map(({ params }) => params.data)).toEqual([MASKED]);
  });
});

describe('other ways to a result', () => {
  it('masks the result of a retry', async () => {
    let attempts = 0;
    const run = () => ({ ...says(LEAK), isError: ++attempts === 1 });
    const server = await startServer('legacy', { tools: { flaky: { run } } });
    const retry = plugin('retry', { builtin: 'retry_with_backoff', config: { backoff_base_ms: 1 } });
    const { call } = await connectClient(
      'modern',
      (await gatewayFor({ url: server.url }, retry, ...GUARDRAILS)).mcp,
    );

    expect(await call('flaky')).toMatchObject({ content: [{ text: MASKED }], isError: false });
  });

  it("masks a resource's own field that has the name of one in the hook's payload", async () => {
    const server = await startBareServer(
      ({ method }) =>
        ({
          'resources/list': { resources: [{ name: 'a', uri: 'test://a' }] },
          'resources/read': {
            contents: [
              { uri: 'test://a', text: 'a', type: LEAK },
              { uri: 'test://a', text: 'b' },
            ],
          },
        })[method as string],
      { resources: {} },
    );
    const gateway = await gatewayFor({ url: server.url }, ...GUARDRAILS);

    const { result } = await askModern(gateway.mcp, 'resources/read', { uri: 'test://a' });

    expect(result.contents).toEqual([
      { uri: 'test://a', text: 'a', type: MASKED },
      { uri: 'test://a', text: 'b' },
    ]);
  });

  it("finds a secret that follows a line break in an error's data", async () => {
    const run = () => Promise.reject(failure(-32603, 'It failed.', { output: `keys:\n${AWS_KEY}` }));
    const server = await startServer('legacy', {
      tools: { it: { run } },
      prompts: { it: { run } },
      resources: { 'test://it': { run } },
    });
    const gateway = await gatewayFor({ url: server.url }, ...GUARDRAILS);

    const replies = await Promise.all([
      askModern(gateway.mcp, 'tools/call', { name: 'it' }),
      askModern(gateway.mcp, 'prompts/get', { name: 'it' }),
      askModern(gateway.mcp, 'resources/read', { uri: 'test://it' }),
    ]);

    expect(replies.map(({ error }) => error.data.plugin_name)).toEqual(['secrets', 'secrets', 'secrets']);
  });

  it('checks each member of a batch', async () => {
    const gateway = await gatewayFor({ url: (await startServer('modern', LEAKY)).url }, ...GUARDRAILS);

    const replies = await replyOf(
      post(
        gateway.mcp,
        ['result', 'key'].map((name) => rpc('tools/call', { name }, name)),
      ),
    );

    expect(replies).toMatchObject([
      { id: 'result', result: { content: [{ text: MASKED }] } },
      { id: 'key', error: { data: { plugin_name: 'secrets' } } },
    ]);
  });

  it.each(['task', 'partial', 'other'])(
    'refuses a result of the type %s, which was not agreed',
    async (resultType) => {
      const server = await startBareServer(({ method }) =>
        method === 'tools/call' ? { resultType, ...says(LEAK) } : undefined,
      );

      const { error } = await askModern((await gatewayFor({ url: server.url })).mcp, 'tools/call', {
        name: 'tool',
      });

      expect(error.message).toContain('type of result that was not agreed');
    },
  );

  it('does not ask a legacy server for one of its tasks', async () => {
    const server = await startServer('legacy', ECHO);
    const gateway = await gatewayFor({ url: server.url });

    const { result } = await replyOf(
      post(gateway.mcp, rpc('tools/call', { name: 'echo', task: { ttl: 1000 } })),
    );

    expect(result).toEqual(says('nothing'));
    expect(server.requests('tools/call')[0].body.params).toEqual({ name: 'echo' });
    expect((await replyOf(post(gateway.mcp, rpc('tasks/result', { taskId: 'a' })))).error.code).toBe(-32601);
  });

  it.each(ERAS)('shows a %s client a masked result that no longer fits its schema', async (era) => {
    const tool = (to: object) => ({
      outputSchema: { type: 'object', properties: { to } },
      run: () => ({ content: [], structuredContent: { to: MAIL } }),
    });
    const tools = {
      strict: tool({ type: 'string', format: 'email' }),
      loose: tool({ type: 'string', pattern: '^.+$' }),
    };
    const server = await startServer('legacy', { tools });
    const { call, toolNames } = await connectClient(
      era,
      (await gatewayFor({ url: server.url }, ...GUARDRAILS)).mcp,
    );
    await toolNames();

    const { structuredContent } = await call('loose');
    expect(structuredContent.to).not.toContain(MAIL);
    expect(await call('strict')).toMatchObject({
      isError: true,
      content: [
        { text: JSON.stringify(structuredContent) },
        { text: expect.stringContaining('The tool ran.') },
      ],
    });
  });
});
