// The fields that say how the gateway reaches a server, where no test of a whole feature shows their effect.
import type { IncomingMessage } from 'node:http';
import { createSecureServer } from 'node:http2';
import { createServer } from 'node:net';
import { expect, it, onTestFinished, vi } from 'vitest';
import { listenOnLoopback } from '../external/scripted-server.ts';
import { mcpCaller } from '../gateway/core/client.ts';
import { startIssuer } from '../gateway/core/issuer.ts';
import { bearer } from '../gateway/core/manifests.ts';
import { startApi } from '../rest/support.ts';
import { createAuthority, encryptKey } from '../support/certificates.ts';
import { startTestGateway } from '../support/gateway.ts';
import { aGateway, aPlugin, aSecret, fromSecret, yamlOf } from '../support/objects.ts';

const authority = await createAuthority();
const [misnamed, client] = await Promise.all([authority.server('elsewhere'), authority.client('gateway')]);

const ref = (key: string) => fromSecret('access', key);
const access = aSecret('access', {
  ...client,
  key: encryptKey(client.key, 'sesame'),
  password: 'sesame',
  token: 'open',
});
const tls = {
  caFrom: ref('ca'),
  certFrom: ref('cert'),
  keyFrom: ref('key'),
  keyPasswordFrom: ref('password'),
  checkHostname: false,
};
const ownHeaders = {
  headers: [
    { name: 'X-Plain', value: 'text' },
    { name: 'X-Secret', valueFrom: ref('token') },
  ],
};
const aGuard = (external: object) => aPlugin('guard', { external, hooks: ['tool_pre_invoke'] });

it.each<[string, (url: string, credentials: object) => object[], object]>([
  ['an upstream', (url, more) => [aGateway({ upstreams: [{ name: 'it', url, ...more }] })], ownHeaders],
  ['a REST tool', (url, more) => [aGateway({ restTools: [{ name: 'it', url, ...more }] })], ownHeaders],
  ['an agent', (url, more) => [aGateway({ agents: [{ name: 'it', url, ...more }] })], ownHeaders],
  ['an MCP plugin', (url, more) => [aGateway(), aGuard({ mcp: { url, ...more } })], {}],
  [
    'a gRPC plugin',
    (url, more) => [aGateway(), aGuard({ grpc: { target: new URL(url).host, ...more } })],
    {},
  ],
])('%s is reached with its tls block and its credentials', async (_what, resourcesFor, more) => {
  const seen: IncomingMessage['headers'][] = [];
  // A request arrives only from a client with a certificate, which has accepted one for another name.
  const server = createSecureServer(
    { ...misnamed, requestCert: true, allowHTTP1: true },
    (request, response) => {
      seen.push(request.headers);
      response.writeHead(500).end();
    },
  );
  onTestFinished(() => void server.close());
  const url = `https://127.0.0.1:${await listenOnLoopback(server)}/`;
  const resources = resourcesFor(url, { tls, bearerTokenFrom: ref('token'), ...more });
  const gateway = await startTestGateway(yamlOf(...resources, access));

  await mcpCaller(gateway).call('it');
  await fetch(`${gateway.url}/a2a/it/.well-known/agent-card.json`);

  const own = more === ownHeaders && { 'x-plain': 'text', 'x-secret': 'open' };
  await expect.poll(() => seen[0]).toMatchObject({ authorization: 'Bearer open', ...own });
});

it("a REST tool's fixed query is sent", async () => {
  const { url, seen } = await startApi();
  const restTools = [{ name: 'it', url, query: [{ name: 'version', value: '2' }] }];

  await mcpCaller(await startTestGateway(yamlOf(aGateway({ restTools })))).call('it');

  expect(seen).toMatchObject([{ url: '/?version=2' }]);
});

it("a token's keys come from jwksUri, and not from the issuer's metadata", async () => {
  const [issuer, keeper] = await Promise.all([startIssuer(), startIssuer()]);
  const jwt = { ...issuer.jwt, jwksUri: keeper.jwt.jwksUri };
  const gateway = await startTestGateway(yamlOf(aGateway({ auth: { jwt } })));

  const statusWithKeyOf = async ({ state }: typeof issuer) =>
    mcpCaller(gateway, bearer(await issuer.sign({}, state.keys[0]))).status();

  expect([await statusWithKeyOf(keeper), await statusWithKeyOf(issuer)]).toEqual([200, 401]);
});

it("a token's keys are fetched again after jwksCacheSeconds", async () => {
  const issuer = await startIssuer();
  const gateway = await startTestGateway(
    yamlOf(aGateway({ auth: { jwt: { ...issuer.jwt, jwksCacheSeconds: 60 } } })),
  );
  const caller = mcpCaller(gateway, bearer(await issuer.sign({})));
  await caller.status();

  vi.setSystemTime(Date.now() + 61_000);
  onTestFinished(() => void vi.useRealTimers());
  await caller.status();

  await expect.poll(() => issuer.state.keyFetches).toBe(2);
});

it('pipeline.connectTimeoutSeconds ends a handshake that a plugin server leaves unanswered', async () => {
  const server = createServer((socket) => socket.on('error', () => {}).resume());
  onTestFinished(() => void server.close());
  const url = `https://127.0.0.1:${await listenOnLoopback(server)}/mcp`;

  const gateway = await startTestGateway(
    yamlOf(aGateway({ pipeline: { connectTimeoutSeconds: 0.05 } }), aGuard({ mcp: { url } })),
  );

  await expect
    .poll(() => gateway.status().plugins)
    .toMatchObject([{ message: 'The server did not finish the handshake in 0.05 s.' }]);
});
