import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Bus } from '../../src/gateway/state/bus.ts';
import { SessionPool } from '../../src/gateway/upstreams/mcp/session-pool.ts';
import type { Session } from '../../src/gateway/upstreams/mcp/session.ts';
import { startTestGateway } from '../support/gateway.ts';
import { manifests } from '../support/mcp/manifests.ts';
import { elicit, says, type Script } from '../support/mcp/script.ts';
import { API_KEYS, askModern, KEYS, startServer } from './support.ts';

const MINUTE_MS = 60_000;

const SCRIPT: Script = {
  tools: {
    session: { run: (_args, { sessionId = '' }) => says(sessionId) },
    ask: { run: (_args, call) => call.ask({ it: elicit('Go on?') }).then(() => says('Done.')) },
  },
};

async function startLegacyUpstream() {
  const server = await startServer('legacy', SCRIPT);
  const spec = { auth: { apiKeys: API_KEYS }, upstreams: [{ name: 'up', prefix: '', url: server.url }] };
  const gateway = await startTestGateway(manifests(spec, KEYS));
  const call = (user: 'ann' | 'bob', name: string, more = {}) =>
    askModern(
      `${gateway.url}/mcp`,
      'tools/call',
      { name, ...more },
      { user, capabilities: { elicitation: {} } },
    );
  return {
    call,
    sessionOf: async (user: 'ann' | 'bob') => (await call(user, 'session')).result.content[0].text,
    answer: (user: 'ann' | 'bob', { requestState }: { requestState: string }) =>
      call(user, 'ask', { requestState, inputResponses: { 'input-1': { action: 'decline' } } }),
    ended: () =>
      server.received.filter(({ verb }) => verb === 'DELETE').map(({ headers }) => headers['mcp-session-id']),
  };
}

describe('a full pool of upstream sessions', () => {
  function fullPool(principalOf: (index: number) => string) {
    const closed: number[] = [];
    let opened = 0;
    const open = () => {
      const index = opened++;
      return { isBusy: false, close: async () => void closed.push(index) } as unknown as Session;
    };
    const pool = new SessionPool({ bus: new Bus(), isCommand: false, open });
    onTestFinished(() => pool.close());
    const use = (index: number) =>
      pool.sessionFor({ principal: principalOf(index), sessionKey: `${index}`, capabilities: {} });
    const sessions = Array.from({ length: 2048 }, (_, index) => use(index));
    return { use, sessions, closed };
  }

  it('closes the least recently used idle one of the user who has the most', () => {
    const { use, sessions, closed } = fullPool((index) => (index === 0 || index === 2048 ? 'ann' : 'flood'));
    use(1);
    Object.assign(sessions[2]!, { isBusy: true });

    expect(use(2048)).toBeDefined();
    expect(closed).toEqual([3]);
  });

  it('turns a new caller away while all are busy, and still serves those who have one', () => {
    const { use, sessions, closed } = fullPool(() => 'ann');
    for (const session of sessions) Object.assign(session!, { isBusy: true });

    expect(use(2048)).toBeUndefined();
    expect(use(7)).toBe(sessions[7]);
    expect(closed).toEqual([]);
  });
});

it('ends an upstream session 30 minutes after its last call has ended, and opens another unnoticed', async () => {
  vi.useFakeTimers({ toFake: ['Date', 'setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const { call, answer, sessionOf, ended } = await startLegacyUpstream();
  const [idle, busy] = [await sessionOf('ann'), await sessionOf('bob')];
  const { result: question } = await call('bob', 'ask');

  vi.advanceTimersByTime(31 * MINUTE_MS);
  await expect.poll(ended).toEqual([idle]);
  expect((await answer('bob', question)).result.content).toEqual(says('Done.').content);
  vi.advanceTimersByTime(29 * MINUTE_MS);

  expect(await sessionOf('bob')).toBe(busy);
  expect(await sessionOf('ann')).not.toBe(idle);
});

it("holds 256 of one user's calls open for input, and takes another once one is answered", async () => {
  const { call, answer } = await startLegacyUpstream();
  const held = [];
  for (let count = 0; count < 256; count++) held.push((await call('ann', 'ask')).result);

  expect(held.filter(({ resultType }) => resultType === 'input_required')).toHaveLength(256);
  expect((await call('ann', 'ask')).error.message).toContain('too many requests await this client');
  expect((await call('bob', 'ask')).result.resultType).toBe('input_required');
  await answer('ann', held[0]);
  expect((await call('ann', 'ask')).result.resultType).toBe('input_required');
});
