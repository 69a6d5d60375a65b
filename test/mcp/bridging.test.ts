import { describe, expect, it } from 'vitest';
import { connectClient, ERAS } from '../support/mcp/clients.ts';
import { CONFORMANCE_SCRIPT } from '../support/mcp/conformance-script.ts';
import { elicit, failure, sample, says, type Script, type Wire } from '../support/mcp/script.ts';
import {
  askModern,
  ECHO,
  gatewayFor,
  hanging,
  messagesIn,
  PAIRINGS,
  postModern,
  startServer,
  subscribe,
} from './support.ts';

const answering = {
  onElicit: ({ message }: Wire) => ({ action: 'accept', content: { answer: `re: ${message}` } }),
  onSample: () => ({ role: 'assistant', model: 'test', content: { type: 'text', text: 'Paris' } }),
};

const INTERVIEW: Script = {
  tools: {
    interview: {
      async run(_args, call) {
        await call.log('Asking.');
        const { name, city } = await call.ask({ name: elicit('Name?'), city: sample('A city?') });
        const { colour } = await call.ask({ colour: elicit('Colour?') });
        return says([name.content.answer, city.content.text, colour.content.answer].join(', '));
      },
    },
  },
};

describe.each(PAIRINGS)(
  'a $client client and a $server server',
  ({ client: clientEra, server: serverEra }) => {
    async function connect(script: Script, options = {}) {
      const server = await startServer(serverEra, script);
      const gateway = await gatewayFor({ url: server.url, prefix: 'up' });
      return { server, gateway, ...(await connectClient(clientEra, gateway.mcp, options)) };
    }

    it('share tools, prompts, resources, templates and completions', async () => {
      const { client, say, toolNames } = await connect(CONFORMANCE_SCRIPT);
      const prompt = { name: 'up_test_prompt_with_arguments', arguments: { arg1: 'a', arg2: 'b' } };
      const complete = async (ref: object) =>
        (await client.complete({ ref, argument: { name: 'x', value: 'p' } })).completion.values[0];

      expect(await toolNames()).toContain('up_test_simple_text');
      expect(await say('up_test_custom_header', { region: 'Zürich' })).toBe('Region: Zürich');
      expect((await client.getPrompt(prompt)).messages[0].content.text).toBe("arg1='a', arg2='b'");
      expect((await client.listResources()).resources).toHaveLength(3);
      expect((await client.listResourceTemplates()).resourceTemplates[0].uriTemplate).toBe(
        'test://template/{id}/data',
      );
      expect((await client.readResource({ uri: 'test://template/7/data' })).contents).toEqual([
        { uri: 'test://template/7/data', mimeType: 'text/plain', text: 'Data for 7' },
      ]);
      expect(await complete({ type: 'ref/prompt', name: prompt.name })).toBe('test_prompt_with_arguments:p');
      expect(await complete({ type: 'ref/resource', uri: 'test://template/{id}/data' })).toBe(
        'test://template/{id}/data:p',
      );
      await expect(client.readResource({ uri: 'test://missing' })).rejects.toMatchObject({
        code: clientEra === 'modern' ? -32602 : -32002,
      });
    });

    it('get progress while the call still runs', async () => {
      const seen = Promise.withResolvers<Wire>();
      const run = async (_args: Wire, call: Wire) => {
        await call.progress(1, 2, 'Half way.');
        await seen.promise;
        return says('Done.');
      };
      const { say } = await connect({ tools: { work: { run } } });

      expect(await say('up_work', {}, { onprogress: seen.resolve })).toBe('Done.');
      expect(await seen.promise).toEqual({ progress: 1, total: 2, message: 'Half way.' });
    });

    it('get logs at the level that the client asked for', async () => {
      const run = async (_args: Wire, call: Wire) => {
        await call.log('quiet', 'info');
        await call.log({ code: 7 }, 'error');
        return says('Done.');
      };
      const { client, call, heard } = await connect({ tools: { work: { run } } });

      if (clientEra === 'legacy') await client.setLoggingLevel('warning');
      await call(
        'up_work',
        {},
        clientEra === 'modern' ? { _meta: { 'io.modelcontextprotocol/logLevel': 'warning' } } : {},
      );

      await expect
        .poll(() => heard('message').map(({ params }) => params))
        .toEqual([{ level: 'error', data: { code: 7 } }]);
    });

    it('cancel a call', async () => {
      const { state, tool } = hanging();
      const { call } = await connect({ tools: { hang: tool } });
      const controller = new AbortController();

      const calling = call('up_hang', {}, { signal: controller.signal });
      await expect.poll(() => state.started).toBe(1);
      controller.abort();

      await expect(calling).rejects.toThrow();
      await expect.poll(() => state.cancelled).toBe(1);
    });

    it('elicit and sample, over several rounds', async () => {
      const { say } = await connect(INTERVIEW, answering);

      expect(await say('up_interview')).toBe('re: Name?, Paris, re: Colour?');
    });

    it('fail clearly when the client cannot answer', async () => {
      const { call } = await connect(INTERVIEW);

      await expect(call('up_interview')).rejects.toThrow(/capabilit/i);
    });

    it('hear of list changes and resource updates', async () => {
      const script: Wire = {
        tools: { ...ECHO.tools },
        resources: { 'test://a': { run: () => ({ text: 'a' }) } },
      };
      const { server, client, heard, toolNames } = await connect(script);
      await subscribe(clientEra, client, ['test://a']);

      script.tools.added = script.tools.echo;
      await server.changed('tools');
      await server.updated('test://other');
      await server.updated('test://a');

      await expect.poll(() => heard('tools/list_changed')).not.toEqual([]);
      await expect
        .poll(() => heard('resources/updated').map(({ params }) => params.uri))
        .toEqual(['test://a']);
      expect(await toolNames()).toEqual(['up_echo', 'up_added']);
      expect(heard('prompts/list_changed')).toEqual([]);
    });
  },
);

describe.each(ERAS)('a %s client', (era) => {
  it("answers a legacy server that asks on its session's stream", async () => {
    const server = await startServer('legacy', INTERVIEW, { usesSessionStream: true });
    const { say } = await connectClient(era, (await gatewayFor({ url: server.url })).mcp, answering);

    expect(await say('interview')).toBe('re: Name?, Paris, re: Colour?');
  });

  it('reaches a server that speaks only HTTP+SSE', async () => {
    const server: Wire = await startServer('legacy', INTERVIEW);
    const { say } = await connectClient(era, (await gatewayFor({ url: server.sseUrl })).mcp, answering);

    expect(await say('interview')).toBe('re: Name?, Paris, re: Colour?');
  });

  it('gets a list as structured output, in a form that fits the schema it was shown', async () => {
    const outputSchema = {
      type: 'array',
      items: { $ref: '#/$defs/count' },
      $defs: { count: { type: 'integer' } },
    };
    const server = await startServer('modern', {
      tools: { counts: { outputSchema, run: () => ({ content: [], structuredContent: [1, 2] }) } },
    });
    const { call, toolNames } = await connectClient(era, (await gatewayFor({ url: server.url })).mcp);

    await toolNames();

    expect((await call('counts')).structuredContent).toEqual(era === 'modern' ? [1, 2] : { result: [1, 2] });
  });

  it('ends its subscription on a legacy server when it unsubscribes', async () => {
    const server: Wire = await startServer('legacy', CONFORMANCE_SCRIPT);
    const { client } = await connectClient(era, (await gatewayFor({ url: server.url })).mcp);
    const subscribed = () => [...server.sessions.values()].flatMap(({ subscriptions }) => [...subscriptions]);

    const unsubscribe = await subscribe(era, client, ['test://static-text']);
    expect(subscribed()).toEqual(['test://static-text']);
    await unsubscribe();

    await expect.poll(subscribed).toEqual([]);
  });
});

describe('what has no form in the other era', () => {
  const refusing = { onSample: () => Promise.reject(failure(-1, 'The user said no.')) };
  const script: Script = { tools: { ask: { run: (_args, call) => call.ask({ city: sample('A city?') }) } } };

  it.each(ERAS)("ends a call to a %s server with a legacy client's refusal to sample", async (era) => {
    const server = await startServer(era, script);
    const { call } = await connectClient('legacy', (await gatewayFor({ url: server.url })).mcp, refusing);

    await expect(call('ask')).rejects.toThrow('The user said no.');
  });

  it('gives a modern client no reserved code of a legacy server', async () => {
    const run = () => Promise.reject(failure(-32042, 'Open this page first.', { elicitations: [] }));
    const server = await startServer('legacy', { tools: { pay: { run } } });

    const { error } = await askModern((await gatewayFor({ url: server.url })).mcp, 'tools/call', {
      name: 'pay',
    });

    expect(error).toEqual({ code: -31012, message: 'Open this page first.', data: { elicitations: [] } });
  });

  it('declares to a legacy server only what the caller can answer, and never roots', async () => {
    const server = await startServer('legacy', {
      tools: { can: { run: (_args, call) => says(JSON.stringify(call.capabilities)) } },
    });
    const capabilities = { sampling: {}, roots: {}, experimental: { other: {} } };

    const { result } = await askModern(
      (await gatewayFor({ url: server.url })).mcp,
      'tools/call',
      { name: 'can' },
      { capabilities },
    );

    expect(JSON.parse(result.content[0].text)).toEqual({ sampling: {} });
  });
});

describe('a subscription stream', () => {
  it('ends with a result when the gateway stops', async () => {
    const gateway = await gatewayFor({ url: (await startServer('modern', ECHO)).url });
    const notifications = { toolsListChanged: true, resourceSubscriptions: [], taskIds: ['a'] };
    const messages = messagesIn(await postModern(gateway.mcp, 'subscriptions/listen', { notifications }));

    expect((await messages.next()).value.params.notifications).toEqual({ toolsListChanged: true });
    await gateway.close();

    expect((await messages.next()).value).toMatchObject({ id: 1, result: { resultType: 'complete' } });
  });
});
