import { SendMessageRequest } from '@a2a-js/sdk';
import { ClientFactory } from '@a2a-js/sdk/client';
import { expect, it } from 'vitest';
import { as } from '../gateway/core/manifests.ts';
import { GUARDRAILS } from '../support/mcp/manifests.ts';
import { startAgent } from './agent.ts';
import { connect, gatewayFor, message, rawAgent, VERSIONS } from './support.ts';

const CARD = '/a2a/helper/.well-known/agent-card.json';

function get(gateway: { url: string }, path: string, headers: object = {}) {
  return fetch(`${gateway.url}${path}`, { headers: { ...as('ann'), ...headers } });
}

it.each([CARD, '/a2a/helper/.well-known/agent.json', '/a2a/helper'])(
  'serves a card at %s that leads only to the gateway',
  async (path) => {
    const agent = await startAgent();
    const gateway = await gatewayFor({ url: agent.url });
    const url = `${gateway.url}/a2a/helper`;

    const text = await (await get(gateway, path, { 'a2a-version': '1.0' })).text();

    expect(JSON.parse(text)).toMatchObject({
      name: 'Helper',
      skills: [{ id: 'help' }],
      supportedInterfaces: VERSIONS.map((protocolVersion) => ({
        url,
        protocolBinding: 'JSONRPC',
        protocolVersion,
      })),
      capabilities: { streaming: true, pushNotifications: false },
      securitySchemes: { hookgate: { httpAuthSecurityScheme: { scheme: 'Bearer' } } },
      securityRequirements: [{ schemes: { hookgate: { list: [] } } }],
    });
    for (const stale of [agent.origin, '"own"', 'signature']) expect(text).not.toContain(stale);
  },
);

it('is all that the official client needs, with no options', async () => {
  const { url } = await startAgent((turn) => turn.reply(turn.parts));
  const gateway = await gatewayFor({ url }, GUARDRAILS, { auth: { anonymous: true } });

  const client = await new ClientFactory().createFromUrl(`${gateway.url}/a2a/helper/`);
  const reply = await client.sendMessage(
    SendMessageRequest.fromJSON({ message: message('ann@example.com') }),
  );

  expect(reply).toMatchObject({ parts: [{ content: { value: '[REDACTED]' } }] });
});

it('gives a client of 0.3 the card in its form', async () => {
  const agent = await startAgent();
  const gateway = await gatewayFor({ url: agent.url }, [], { auth: { anonymous: true } });

  const text = await (await fetch(gateway.url + CARD)).text();

  expect(JSON.parse(text)).toMatchObject({
    url: `${gateway.url}/a2a/helper`,
    preferredTransport: 'JSONRPC',
    securitySchemes: { hookgate: { type: 'http', scheme: 'Bearer' } },
    security: [],
  });
  for (const stale of [agent.origin, '"own"', 'HTTP+JSON']) expect(text).not.toContain(stale);
});

it.each(VERSIONS)('rewrites and guards the extended card of %s', async (version) => {
  const agent = await startAgent();
  const gateway = await gatewayFor({ url: agent.url }, GUARDRAILS);
  const { client } = await connect(gateway, version);

  const card = await client.getAgentCard();

  expect(card.description).toBe('Ask [REDACTED] for more.');
  expect(card.supportedInterfaces[0]?.url).toBe(`${gateway.url}/a2a/helper`);
  expect(JSON.stringify(card)).not.toContain(agent.origin);
});

it('names the URL that callers use behind a proxy', async () => {
  const { url } = await startAgent();
  const publicUrl = 'https://example.com/gateway/a2a/helper';
  const gateway = await gatewayFor({ url });

  const forwarded = await get(gateway, CARD, { 'x-forwarded-proto': 'https' });
  const configured = await get(await gatewayFor({ url, publicUrl }), CARD);

  expect(await forwarded.json()).toMatchObject({ url: `${gateway.url.replace('http', 'https')}/a2a/helper` });
  expect(await configured.json()).toMatchObject({ url: publicUrl });
});

it('says why there is no card', async () => {
  const card = { supportedInterfaces: [{ url: 'agent:1', protocolBinding: 'GRPC', protocolVersion: '1.0' }] };
  const url = await rawAgent((response, request) =>
    response.writeHead(request.url === '/card' ? 200 : 404).end(JSON.stringify(card)),
  );
  const gateway = await gatewayFor({ url, cardPath: '/card' });
  const problem = async (response: Response) => `${response.status} ${await response.text()}`;

  expect(await problem(await get(gateway, CARD))).toMatch(/^502 .*no JSON-RPC interface/);
  expect(await problem(await get(await gatewayFor({ url }), CARD))).toMatch(/^502 .*HTTP 404/);
  expect(await problem(await get(gateway, '/a2a/other'))).toMatch(/^404 .*no agent of that name/);
  expect(await problem(await get(gateway, '/a2a/.well-known/agent-card.json'))).toMatch(
    /^404 .*with a slash/,
  );
});
