import { describe, expect, it } from 'vitest';
import { aContext } from '../support/builtins.ts';
import { startScripted, textResult, type Script } from './scripted-server.ts';
import { connectGuard, type ConnectOptions } from './support.ts';

async function guardWith(script: Script, options?: ConnectOptions) {
  const server = await startScripted(script);
  return { ...(await connectGuard({ mcp: { url: server.url } }, options)), hooks: server.hooks };
}

describe('a reply', () => {
  it.each([
    ['has no content', {}],
    ['has no text', textResult()],
    ['is not JSON', textResult('PAYLOAD')],
    ['is a list', textResult(['PAYLOAD'])],
    ['has no verdict', textResult({ plugin_name: 'Guard' })],
    ['has a verdict that is text', textResult({ result: { continue_processing: 'false' } })],
    ['has two verdicts', textResult('{"result":{"continue_processing":false,"continue_processing":true}}')],
    ['has half a violation', textResult({ result: { violation: { code: 'PAYLOAD' } } })],
    ['has a header that is no text', textResult({ result: { http_headers: { PAYLOAD: 1 } } })],
    ['has an error beside its result', textResult({ result: {}, error: { message: 'PAYLOAD' } })],
    ['is marked as an error', { ...textResult({ result: {} }), isError: true }],
    ["is another plugin's", textResult({ plugin_name: 'PAYLOAD', result: {} })],
    ["is another call's", textResult({ result: {}, context: { global_context: { request_id: 'PAYLOAD' } } })],
  ])('is an error that quotes nothing if it %s', async (_name, result) => {
    const script: Script = { onHook: () => result };
    const guard = await guardWith(script);
    const failure = await guard.call('echo').catch((error: unknown) => error);
    expect(failure).toMatchObject({ name: 'PluginError', message: expect.not.stringContaining('PAYLOAD') });

    script.onHook = undefined;
    expect((await guard.call('echo')).metadata).toHaveProperty('name', 'echo');
  });

  it('may come in several blocks, with floats, and cannot change who is calling', async () => {
    const global_context = { request_id: 'request-1', user: 'root', state: { a: 1 }, metadata: { b: 1 } };
    const blocks = [{ context: { state: { n: 1 }, global_context } }, '{"result":{"retry_delay_ms":50.0}}'];
    const guard = await guardWith({ onHook: () => textResult(...blocks) });
    const context = aContext({ user: 'ann' });

    expect(await guard.call('echo', {}, context)).toEqual({ retryDelayMs: 50 });
    expect(context.state).toEqual({ n: 1 });
    expect(context.global).toEqual({ requestId: 'request-1', user: 'ann', state: { a: 1 }, metadata: {} });
  });
});

it('reports an entry that makes no sense, without its config', async () => {
  const guard = await guardWith({ entry: { mode: 'whenever', config: { password: 'hunter2' } } });
  const message = `The plugin server's reply is not valid: "mode" has the wrong shape.`;
  expect(guard.remoteState()).toEqual({ state: 'unreachable', message });
  expect(guard.logs.join()).not.toContain('hunter2');
});

it('calls one tool for each hook on a server of the older form', async () => {
  const guard = await guardWith({ tools: ['get_plugin_config', 'tool_pre_invoke', 'prompt_pre_fetch'] });
  await guard.call('search');
  await guard.hook('prompt_pre_fetch', { prompt_id: 'greet', args: {} });

  expect(guard.hooks).toMatchObject([
    { tool: 'tool_pre_invoke', input: { plugin_name: 'Guard', payload: { name: 'search' } } },
    { tool: 'prompt_pre_fetch', input: { payload: { name: 'greet' } } },
  ]);
  expect(Object.keys(guard.hooks[0]?.input ?? {})).toEqual(['plugin_name', 'payload', 'context']);
});

describe('credentials', () => {
  const secrets = ['Authorization', 'proxy-authorization', 'cookie', 'set-cookie', 'x-api-key', 'apikey'];
  const moreSecrets = ['x-auth-token', 'x-amz-security-token', 'mcp-session-id', 'cf-access-jwt-assertion'];
  const harmless = { 'user-agent': 'curl', 'x-tenant-id': 'acme', 'x-author': 'ann' };
  const headers = {
    ...Object.fromEntries([...secrets, ...moreSecrets].map((name) => [name, 'k'])),
    ...harmless,
  };
  const login = { credentials: { scheme: 'Bearer', credentials: 'k' }, headers };

  it('are taken out of the headers of requests and responses', async () => {
    const guard = await guardWith({});
    const { metadata } = await guard.hook('http_post_request', { headers, response_headers: headers });
    expect(metadata).toEqual({ headers: harmless, response_headers: harmless });
  });

  it('stay on a call whose other headers the plugin changes', async () => {
    const modified_payload = { headers: { authorization: 'its own', 'x-new': '1' } };
    const guard = await guardWith({ onHook: () => textResult({ result: { modified_payload } }) });
    const payload = { name: 'a', args: {}, headers: { Authorization: 'k', cookie: 'k', 'x-old': '1' } };
    expect((await guard.hook('tool_pre_invoke', payload)).modifiedPayload).toEqual({
      headers: { authorization: 'its own', cookie: 'k', 'x-new': '1' },
    });
  });

  it('go to http_auth_resolve_user only if the owner listed that hook', async () => {
    const selfAppointed = await guardWith({ entry: { hooks: ['http_auth_resolve_user'] } });
    const appointed = await guardWith({}, { writtenHooks: ['http_auth_resolve_user'] });

    const withheld = await selfAppointed.hook('http_auth_resolve_user', login);
    expect(withheld.metadata).toEqual({ credentials: null, headers: harmless });
    expect((await appointed.hook('http_auth_resolve_user', login)).metadata).toEqual(login);
    expect((await appointed.hook('http_pre_request', { headers })).metadata).toEqual({ headers: harmless });
  });
});
