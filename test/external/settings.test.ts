import { describe, expect, it } from 'vitest';
import { startIssuer } from '../gateway/core/issuer.ts';
import { ECHO, startServer } from '../mcp/support.ts';
import { startTestGateway } from '../support/gateway.ts';
import { connectClient } from '../support/mcp/clients.ts';
import { manifests, plugin } from '../support/mcp/manifests.ts';
import { startScripted } from './scripted-server.ts';

async function aGuardedGateway(gatewaySpec: object, pluginSpec: object = {}) {
  const guard = await startScripted();
  const upstream = await startServer('modern', ECHO);
  const external = { pluginName: 'Guard', mcp: { url: guard.url } };
  const gateway = await startTestGateway(
    manifests(
      { upstreams: [{ name: 'up', url: upstream.url }], ...gatewaySpec },
      plugin('guard', { external, ...pluginSpec }),
    ),
  );
  return { guard, mcp: `${gateway.url}/mcp` };
}

describe("a Gateway's connections to a plugin server", () => {
  it('are no more than maxConnections', async () => {
    const { guard, mcp } = await aGuardedGateway({ pipeline: { maxConnections: 1 } });
    const { say } = await connectClient('modern', mcp);

    await Promise.all(Array.from({ length: 10 }, () => say('up_echo')));

    const open = guard.requests.map(({ socket }) => socket).filter(({ destroyed }) => !destroyed);
    expect(guard.hooks).toHaveLength(10);
    expect(new Set(open).size).toBeLessThanOrEqual(1);
  });

  it('close after keepAliveSeconds, though the server offers longer', async () => {
    const { guard, mcp } = await aGuardedGateway({ pipeline: { keepAliveSeconds: 0.01 } });
    await (await connectClient('modern', mcp)).say('up_echo');
    const { socket } = guard.requests.at(-1)!;

    // With the default, the probe of each second keeps that connection open.
    await expect.poll(() => socket.destroyed, { timeout: 10_000 }).toBe(true);
  });
});

it.each([
  [[], undefined],
  [['read_subject'], { user_id: 'ann' }],
  [['read_roles', 'read_teams'], { user_id: 'ann', roles: ['admin'], teams: ['blue'] }],
])('tells a plugin server with the capabilities %j that the caller is %j', async (capabilities, caller) => {
  const issuer = await startIssuer();
  const { guard, mcp } = await aGuardedGateway({ auth: { jwt: issuer.jwt } }, { capabilities });
  const token = await issuer.sign({ roles: ['admin'], groups: ['blue'] });

  await (await connectClient('modern', mcp, { token })).say('up_echo');

  expect(guard.hooks.map(({ input }) => input.context.global_context.user_context)).toEqual([caller]);
});
