import { describe, expect, it } from 'vitest';
import { crash, startPlugin } from '../gateway/core/servers.ts';
import { GUARDRAILS, plugin } from '../support/mcp/manifests.ts';
import { startAgent, type Script } from './agent.ts';
import { answering, AWS_KEY, base64, connect, gatewayFor, message, readText } from './support.ts';
import { rpc, VERSIONS } from './support.ts';

const EMAIL = 'ann@example.com';
const MASK = '[REDACTED]';
const BLOCKED = 'Blocked by plugin secrets: SECRETS_DETECTED';

const partsWith = (value: string) => [
  { text: `Use ${value}` },
  { data: { nested: [value] } },
  { raw: base64(`Use ${value}`), mediaType: 'text/plain' },
];

function inChunks(...chunks: string[]): Script {
  return (turn) => {
    turn.start();
    for (const [index, text] of chunks.entries()) turn.artifact([{ text }], { append: index > 0 });
    turn.status('COMPLETED');
  };
}

async function setUp(script?: Script, version?: string, resources: object[] = GUARDRAILS) {
  const { url, received } = await startAgent(script);
  const gateway = await gatewayFor({ url }, resources);
  return { gateway, received, ann: await connect(gateway, version) };
}

describe.each(VERSIONS)('in A2A %s', (version) => {
  it('the agent gets text, data, files and metadata masked', async () => {
    const before = GUARDRAILS.map((it) => ({ ...it, spec: { ...it.spec, hooks: ['agent_pre_invoke'] } }));
    const { ann, received } = await setUp(undefined, version, before);
    const metadata = { from: EMAIL };

    const task = await ann.send(partsWith(EMAIL), { metadata }, { metadata });

    expect(task.artifacts).toMatchObject([{ parts: partsWith(MASK) }]);
    expect(received[0]?.body.params).toMatchObject({
      metadata: { from: MASK },
      message: { metadata: { from: MASK } },
    });
  });

  it('a secret in any part stops the request', async () => {
    const { ann, received } = await setUp(undefined, version);

    for (const part of partsWith(AWS_KEY)) {
      await expect(ann.send([part])).rejects.toMatchObject({
        envelopeCode: -31001,
        data: { plugin_name: 'secrets', plugin_error_code: 'SECRETS_DETECTED' },
      });
      await expect(ann.stream([part]).next()).rejects.toThrow(BLOCKED);
    }
    expect(received).toEqual([]);
  });

  it('every way of reading a task is masked', async () => {
    const { ann } = await setUp((turn) => {
      turn.start({
        metadata: { owner: EMAIL },
        history: [message(partsWith(EMAIL), { role: 'ROLE_AGENT' })],
      });
      turn.artifact(partsWith(EMAIL), { metadata: { owner: EMAIL } });
      turn.status('INPUT_REQUIRED', `Is it ${EMAIL}?`);
    }, version);

    const task = await ann.send('go');
    const subscription = ann.subscribe(task.id);
    const replies = [
      task,
      await ann.get(task.id),
      await Array.fromAsync(ann.stream('go')),
      (await subscription.next()).value,
      ...(version === '1.0' ? [await ann.list({ includeArtifacts: true })] : []),
      await ann.cancel(task.id),
    ];
    await subscription.return();

    expect(task).toMatchObject({
      metadata: { owner: MASK },
      status: { message: { parts: [{ text: `Is it ${MASK}?` }] } },
    });
    for (const seen of replies.map((reply) => JSON.stringify(reply))) {
      expect(seen).toContain(JSON.stringify(partsWith(MASK)));
      expect(seen).not.toContain(EMAIL);
      expect(seen).not.toContain(base64(`Use ${EMAIL}`));
    }
  });

  it('a secret in any part of a reply is withheld', async () => {
    const parts = partsWith(AWS_KEY);
    const { ann } = await setUp((turn) => turn.reply(parts.splice(0, 1)), version);

    while (parts.length > 0) await expect(ann.send('go')).rejects.toThrow(BLOCKED);
  });

  it('a block ends a stream with an error, and is counted', async () => {
    const { ann, gateway } = await setUp(inChunks('Here: ', AWS_KEY, ' and more'), version);

    expect(await readText(ann.stream('go'))).toEqual({
      text: 'Here: ',
      error: expect.stringContaining(BLOCKED),
    });
    expect(await gateway.metrics()).toMatch(/calls_total\{.*"a2a\/helper".*outcome="blocked"\} 1/);
    expect(JSON.stringify(gateway.logs)).not.toContain(AWS_KEY);
  });
});

describe('a value that an artifact spreads over chunks', () => {
  it('is blocked at the chunk that completes it, and wholly outside a stream', async () => {
    const { ann } = await setUp(inChunks('Key ', AWS_KEY.slice(0, 4), AWS_KEY.slice(4, 8), AWS_KEY.slice(8)));

    expect(await readText(ann.stream('go'))).toEqual({
      text: `Key ${AWS_KEY.slice(0, 8)}`,
      error: expect.stringContaining(BLOCKED),
    });
    await expect(ann.send('go')).rejects.toThrow(BLOCKED);
  });

  it('is masked from the chunk that completes it, and wholly outside a stream', async () => {
    const { ann } = await setUp(inChunks('Mail ann', '@example.com or ', 'bob@example.com', ' today.'));

    const streamed = await readText(ann.stream('go'));
    const { artifacts } = await ann.send('go');

    expect(streamed).toEqual({ text: `Mail ann${MASK} or ${MASK} today.` });
    expect(artifacts?.[0]?.parts.map(({ text }) => text).join('')).toBe(`Mail ${MASK} or ${MASK} today.`);
  });

  it('stays masked when the next chunk runs on from it', async () => {
    const { ann } = await setUp(inChunks('SSN 123-45-6789', `and ${EMAIL}`));

    expect(await readText(ann.stream('go'))).toEqual({ text: `SSN ${MASK}and ${MASK}` });
  });

  it('does not hide a value that is a part of its own', async () => {
    const { ann } = await setUp(inChunks('SSN', '123-45-6789', 'x ann@exa', 'mple.com'));

    const { artifacts } = await ann.send('go');

    expect(artifacts?.[0]?.parts.map(({ text }) => text).join('')).toBe(`SSN${MASK}x ${MASK}`);
  });
});

it('leaves ids and times alone, even where they look like personal data', async () => {
  const status = { state: 'TASK_STATE_COMPLETED', timestamp: '1990-01-15T10:00:00Z' };
  const url = await answering(({ message: sent }) => {
    const artifacts = [{ artifactId: '123-45-6789', parts: [{ text: '123-45-6789' }] }];
    return { result: { task: { id: '4111111111111111', status, artifacts, history: [sent] } } };
  });
  const sent = message('go', { messageId: '555-867-5309', contextId: '10.1.2.3' });

  const { result } = await rpc(await gatewayFor({ url }, GUARDRAILS), 'SendMessage', { message: sent });

  expect(result?.task).toEqual({
    id: expect.stringMatching(/^4111111111111111\./),
    status,
    artifacts: [{ artifactId: '123-45-6789', parts: [{ text: MASK }] }],
    history: [sent],
  });
});

it("checks errors, unknown fields, and text in the protocol's own fields", async () => {
  const replies = [
    { error: { code: -32603, message: `No ${EMAIL}`, data: { who: EMAIL } } },
    { result: { later: EMAIL, task: { status: { state: EMAIL, timestamp: EMAIL } } } },
  ];
  const gateway = await gatewayFor({ url: await answering(() => replies.shift() ?? {}) }, GUARDRAILS);

  expect((await rpc(gateway, 'SendMessage', {})).error).toEqual({
    code: -32603,
    message: `No ${MASK}`,
    data: { who: MASK },
  });
  expect((await rpc(gateway, 'SendMessage', {})).result).toEqual({
    later: MASK,
    task: { status: { state: MASK, timestamp: MASK } },
  });
});

it('reads a file in each spelling of base64 that the agent would', async () => {
  const { gateway } = await setUp();
  const encoded = Buffer.from(`???>>> ${AWS_KEY}`).toString('base64url');

  for (const raw of [encoded, encoded.replaceAll(/.{4}/g, '$& ')]) {
    const { error } = await rpc(gateway, 'SendMessage', {
      message: message([{ raw, media_type: 'text/plain' }]),
    });
    expect(error?.message).toContain(BLOCKED);
  }
});

it("applies a tenant's own plugin to that tenant alone", async () => {
  const own = plugin('words', {
    builtin: 'deny_filter',
    tenantRef: { name: 'acme' },
    hooks: ['agent_pre_invoke'],
    config: { words: ['merger'] },
  });
  const { gateway, ann } = await setUp(undefined, '1.0', [own]);

  await expect((await connect(gateway, '1.0', 'acme')).send('The merger')).rejects.toThrow(
    'Blocked by plugin words',
  );
  expect(await ann.send('The merger')).toHaveProperty('id');
});

describe('an external plugin', () => {
  const editing = (edit: object) => (payload: object) => ({ modified_payload: { ...payload, ...edit } });

  it('decides what the agent gets, but for the ids', async () => {
    const messages = [{ role: 'ROLE_USER', parts: [{ text: 'Rewritten' }], task_id: 'of-someone' }];
    const { resource, seen } = await startPlugin({
      agent_pre_invoke: editing({ messages, headers: { 'X-Checked': 'yes' } }),
    });
    const { ann, received } = await setUp(undefined, '1.0', [resource]);

    const task = await ann.send('Original');

    expect(seen[0]?.payload).toMatchObject({ agent_id: 'helper' });
    expect(seen[0]?.payload.messages).toEqual([{ role: 'ROLE_USER', parts: [{ text: 'Original' }] }]);
    expect(task.artifacts).toMatchObject([{ parts: [{ text: 'Rewritten' }] }]);
    expect(received[0]?.headers['x-checked']).toBe('yes');
  });

  it('sends a call on to another agent', async () => {
    const [usual, other] = [await startAgent(), await startAgent()];
    const { resource } = await startPlugin({ agent_pre_invoke: editing({ agent_id: 'other' }) });
    const agents = [
      { name: 'helper', url: usual.url },
      { name: 'other', url: other.url },
    ];
    const ann = await connect(await gatewayFor({}, [resource], { agents }));

    await ann.get((await ann.send('go')).id);

    expect([usual.received.length, other.received.length]).toEqual([0, 2]);
  });

  it.each([
    ['fails', { agent_post_invoke: crash }, 'PLUGIN_ERROR'],
    ['drops the messages', { agent_post_invoke: editing({ messages: [] }) }, 'added or removed a message'],
    ['sets a system prompt', { agent_pre_invoke: editing({ system_prompt: 'Be safe' }) }, 'system_prompt'],
    ['names no agent', { agent_pre_invoke: editing({ agent_id: 'gone' }) }, 'does not exist'],
  ])('that %s lets no reply through', async (_what, hooks, reason) => {
    const { ann } = await setUp(undefined, '1.0', [(await startPlugin(hooks)).resource]);

    await expect(ann.send('go')).rejects.toThrow(reason);
    expect(await readText(ann.stream('go'))).toEqual({ text: '', error: expect.stringContaining(reason) });
  });
});
