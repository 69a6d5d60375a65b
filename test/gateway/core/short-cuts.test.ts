// Each short cut of the call path, against the plain way to the same answer.
import { once } from 'node:events';
import { Agent, request, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import * as fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { ANONYMOUS, callerOf } from '../../../src/gateway/auth/caller.ts';
import { OriginPolicy } from '../../../src/gateway/auth/origin-policy.ts';
import { exceedsBytes } from '../../../src/pipeline/values.ts';
import { startTestGateway } from '../../support/gateway.ts';
import { seeded } from '../../support/seeded.ts';
import { modernRequest, rawRequest } from './client.ts';
import { AUDIENCE, startIssuer } from './issuer.ts';
import { as, bearer, keyOf, manifests, plugin, tenant } from './manifests.ts';
import { startPlugin, startUpstream } from './servers.ts';

describe('a short cut', () => {
  it('reads a body that has all arrived as it would one that comes in pieces', async () => {
    const { upstreams } = await startUpstream();
    const masking = plugin('pii', { builtin: 'pii_filter' });
    const { url } = await startTestGateway(manifests({ upstreams, limits: { maxBodyBytes: 1024 } }, masking));
    const statuses = new Set();

    async function inPieces(options: object, body: Buffer, cut: number) {
      const sent = request(`${url}/mcp`, { agent: false, ...options });
      const replied = once(sent, 'response');
      await new Promise((resolve) => sent.write(body.subarray(0, cut), resolve));
      // The gateway shares this event loop. It accepts, reads and starts on a request in a turn each.
      for (let turn = 0; turn < 5; turn++) await nextTurn();
      sent.end(body.subarray(cut));
      const [reply] = (await replied) as [IncomingMessage];
      return { status: reply.statusCode, body: await text(reply) };
    }

    const words = fc.constantFrom('é', '😀', '"', ' joe@example.com ', 'a'.repeat(300));
    const texts = fc.string({ unit: words, maxLength: 10, size: 'max' });
    const ends = fc.constantFrom(undefined, undefined, undefined, 0, -1);
    await fc.assert(
      fc.asyncProperty(texts, ends, fc.nat(), async (said, end, cut) => {
        const { body, ...options } = modernRequest('tools/call', {
          name: 'up_read',
          arguments: { text: said },
        });
        const sent = body.slice(0, end);
        const bytes = Buffer.from(sent);

        const whole = await rawRequest(`${url}/mcp`, options, sent);

        statuses.add(whole.status);
        expect(whole).toMatchObject(await inPieces(options, bytes, cut % (bytes.length + 1)));
      }),
      seeded(1, 25),
    );
    expect(statuses).toEqual(new Set([200, 400, 413]));
  });

  it('judges a Host the same, whichever came before it', async () => {
    const aPolicy = () => new OriginPolicy({ anonymous: true, allowedHosts: ['*.example.com'] }, true);
    const verdict = (policy: OriginPolicy, headers: object) =>
      policy.check({ request: { headers }, replyHeaders: {} } as never);
    const headers = fc.record({
      host: fc.constantFrom('localhost:1', 'localhost:2', 'a.example.com', 'example.org', '', undefined),
      origin: fc.constantFrom('http://localhost:1', undefined),
    });

    await fc.assert(
      fc.property(fc.array(headers), (requests) => {
        const policy = aPolicy();
        expect(requests.map((each) => verdict(policy, each))).toEqual(
          requests.map((each) => verdict(aPolicy(), each)),
        );
      }),
      seeded(2, 100),
    );
  });

  it("gives an identity the tenant of this call, and not its last one's", async () => {
    await fc.assert(
      fc.property(fc.array(fc.constantFrom('acme', 'globex', undefined)), (tenants) => {
        const identity = { ...ANONYMOUS, user: 'ann' };
        for (const id of tenants) expect(callerOf(identity, id)).toEqual(callerOf({ ...identity }, id));
      }),
      seeded(3, 50),
    );
  });

  it('judges each call on one connection by its own credential, the config in force and the time', async () => {
    const [issuer, { upstreams }] = await Promise.all([startIssuer(), startUpstream()]);
    const { resource, seen } = await startPlugin({ tool_pre_invoke: () => undefined });
    const yamlWith = (withdrawn: string) => {
      const audience = withdrawn === 'audience' ? 'https://other.example.com/mcp' : AUDIENCE;
      return manifests(
        { upstreams, auth: { jwt: { ...issuer.jwt, audience, tenantClaim: 'tenant' } } },
        tenant('acme', { apiKeys: withdrawn === 'key' ? [] : [keyOf('ann')] }),
        tenant('globex', { apiKeys: [keyOf('bob')], suspended: withdrawn === 'tenant' }),
        resource,
      );
    };
    const gateway = await startTestGateway(yamlWith('nothing'));
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    onTestFinished(() => agent.destroy());
    onTestFinished(() => void vi.useRealTimers());

    const start = Date.now();
    const token = await issuer.sign({ sub: 'eve', tenant: 'globex', exp: Math.floor(start / 1000) + 100 });
    const credentials = { ann: as('ann'), bob: as('bob'), eve: bearer(token), nobody: {} };
    type User = keyof typeof credentials;

    function plainVerdict(user: User, withdrawn: string, isLate: boolean) {
      if (user === 'nobody' || (user === 'eve' && (isLate || withdrawn === 'audience'))) return 401;
      if (user === 'ann') return withdrawn === 'key' ? 401 : { user, tenant_id: 'acme' };
      return withdrawn === 'tenant' ? 403 : { user, tenant_id: 'globex' };
    }

    const calls = fc.array(fc.tuple(fc.constantFrom<User[]>('ann', 'bob', 'eve', 'nobody'), fc.boolean()), {
      minLength: 6,
    });
    const withdrawals = fc.constantFrom('nothing', 'key', 'tenant', 'audience');
    await fc.assert(
      fc.asyncProperty(withdrawals, calls, async (withdrawn, sequence) => {
        await gateway.reload(yamlWith(withdrawn));
        for (const [user, isLate] of sequence) {
          vi.useFakeTimers({ toFake: ['Date'], now: start + (isLate ? 200_000 : 0) });
          const { body, ...options } = modernRequest('tools/call', { name: 'up_read' }, credentials[user]);
          const reply = await rawRequest(`${gateway.url}/mcp`, { ...options, agent }, body);

          const verdict = plainVerdict(user, withdrawn, isLate);
          if (typeof verdict === 'number') expect([reply.status, seen]).toEqual([verdict, []]);
          else expect(seen.splice(0)).toMatchObject([{ context: { global_context: verdict } }]);
        }
      }),
      seeded(5, 12),
    );
  });

  it('weighs a payload by its lengths as it would by its bytes', async () => {
    const word = fc.string({ unit: fc.constantFrom('a', 'é', '語', '😀'), maxLength: 20, size: 'max' });
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        word,
        fc.integer(),
        fc.array(tie('value')),
        fc.dictionary(word, tie('value')),
      ),
    }));

    await fc.assert(
      fc.property(value, fc.integer({ min: -3, max: 3 }), (payload, margin) => {
        const bytes = Buffer.byteLength(JSON.stringify(payload));
        expect(exceedsBytes(payload, Math.max(bytes + margin, 0))).toBe(margin < 0);
      }),
      seeded(4, 200),
    );
  });
});
