import { describe, expect, it } from 'vitest';
import type { Link } from '../../src/pipeline/link.ts';
import type { HookHandler } from '../../src/pipeline/plugin.ts';
import { aChain, aLink, block, never, onPost, onPre } from '../pipeline/support.ts';

type Handler = HookHandler<'tool_pre_invoke'>;

const allows: Handler = () => undefined;
const blocks: Handler = () => block();
const fails: Handler = () => {
  throw new Error('Broken.');
};
const sets =
  (key: string, value: unknown = true): Handler =>
  (payload) => ({ modifiedPayload: { ...payload, args: { ...payload.args, [key]: value } } });

const shadow = (handler: Handler, fields: Partial<Link> = {}) =>
  onPre('next', handler, { shadow: {}, ...fields });
const replacing = (handler: Handler, fields: Partial<Link> = {}) =>
  shadow(handler, { shadow: { replaces: 'live' }, ...fields });

async function run(links: Link[], settings = {}) {
  const { pre, chain, shadowReports, verdicts } = aChain(links, settings);
  const outcome = await pre();
  await chain.holds.allReleased();
  return { outcome, reports: shadowReports, verdicts: verdicts() };
}

describe('a shadow', () => {
  it.each([
    ['blocked', blocks],
    ['modified', sets('x')],
    ['error', fails],
    ['timeout', never],
  ])('is noted as %s, and the call knows nothing of it', async (verdict, handler) => {
    const { outcome, reports, verdicts } = await run([shadow(handler, { timeoutSeconds: 0.01 })]);

    expect(outcome).toEqual({ payload: { name: 'search', args: {} }, metadata: {}, retryDelayMs: 0 });
    expect(reports).toMatchObject([{ plugin: 'next', own: { verdict } }]);
    expect(verdicts).toEqual([]);
  });

  it('has not even started when the call goes on', () => {
    let started = false;
    const { begin } = aChain([shadow(() => void (started = true))]);

    const outcome = begin().run('tool_pre_invoke', { name: 'search', args: {} });

    expect(outcome).not.toBeInstanceOf(Promise);
    expect(started).toBe(false);
  });

  it('sees the edits and the state of the plugins before it, and not of those after', async () => {
    const seen: unknown[] = [];
    const noting =
      (key: string): Handler =>
      (payload, context) => {
        context.global.state[key] = true;
        return sets(key)(payload, context);
      };

    await run([
      onPre('early', noting('early'), { priority: 1 }),
      shadow(({ args }, { global }) => void seen.push(args, global.state), { priority: 2 }),
      onPre('late', noting('late'), { priority: 3 }),
    ]);

    expect(seen).toEqual([{ early: true }, { early: true }]);
  });

  it('is reached before a block, and not after one', async () => {
    const blocker = onPre('blocker', blocks, { priority: 5 });

    expect((await run([blocker, shadow(allows, { priority: 1 })])).reports).toHaveLength(1);
    expect((await run([blocker, shadow(allows, { priority: 9 })])).reports).toEqual([]);
  });

  it('keeps its state from a slow pre hook to its post hook, and shares none', async () => {
    const gate = Promise.withResolvers<void>();
    const seen: unknown[] = [];
    const handlers: Link['instance']['handlers'] = {
      async tool_pre_invoke(_payload, context) {
        await gate.promise;
        context.state.own = 1;
        context.global.state.leak = 1;
        return { httpHeaders: { 'x-leak': '1' } };
      },
      tool_post_invoke: (_payload, { state }) => void seen.push(state),
    };
    const { begin, chain } = aChain([aLink('next', handlers, { shadow: {} })]);

    const call = begin();
    await call.run('tool_pre_invoke', { name: 'search', args: {} });
    await call.run('tool_post_invoke', { name: 'search', result: {} });
    gate.resolve();
    await chain.holds.allReleased();

    expect(seen).toEqual([{ own: 1 }]);
    expect([call.state, call.replyHeaders]).toEqual([{}, undefined]);
  });

  it('does not bring the limit on payloads upon a call that no live plugin sees', async () => {
    const { outcome, reports } = await run([shadow(allows)], { maxPayloadBytes: 5 });

    expect(outcome.refusal).toBeUndefined();
    expect(reports).toMatchObject([{ own: { verdict: 'error', code: 'CONTENT_TOO_LARGE' } }]);
  });

  it("does not stand for a plugin that a tool's chain names", async () => {
    const { pre } = aChain([shadow(allows)]);

    expect((await pre({ chainPre: ['next'] })).refusal).toMatchObject({ error: { code: 'PLUGIN_MISSING' } });
  });

  it('skips the events of a stream that it cannot keep up with', async () => {
    const { begin, chain, shadowReports } = aChain([onPost('next', () => undefined, { shadow: {} })]);

    const call = begin();
    for (let event = 0; event < 20; event++)
      void call.run('tool_post_invoke', { name: 'search', result: event });
    await chain.holds.allReleased();

    const counts = Object.groupBy(shadowReports, ({ own }) => own!.verdict);
    expect([counts.allowed?.length, counts.skipped?.length]).toEqual([16, 4]);
  });
});

describe('a shadow that replaces a plugin', () => {
  const elsewhere = { conditions: [{ tools: ['other'] }] };

  it.each<[string, Link, Link, boolean]>([
    ['both allow', onPre('live', allows), replacing(allows), false],
    ['both block', onPre('live', blocks), replacing(blocks), false],
    ['both edit alike', onPre('live', sets('x')), replacing(sets('x')), false],
    ['they edit differently', onPre('live', sets('x')), replacing(sets('x', 2)), true],
    ['only the live one blocks', onPre('live', blocks), replacing(allows), true],
    ['only the shadow blocks', onPre('live', allows), replacing(blocks), true],
    ['the shadow fails closed', onPre('live', allows), replacing(fails), true],
    ['the shadow fails open', onPre('live', allows), replacing(fails, { onError: 'ignore' }), false],
    ['its mode cannot block', onPre('live', blocks), replacing(blocks, { mode: 'audit' }), true],
    ['its conditions miss a block', onPre('live', blocks), replacing(blocks, elsewhere), true],
    ["it blocks beyond the live one's conditions", onPre('live', blocks, elsewhere), replacing(blocks), true],
  ])('is compared when %s', async (_name, live, next, differ) => {
    const { reports } = await run([live, next]);

    expect(reports).toMatchObject([{ comparison: { isFirst: true, isFirstDisagreement: differ } }]);
  });

  it('is not compared when a third plugin stops the call before the live one', async () => {
    const third = onPre('third', blocks, { priority: 2 });

    const { reports } = await run([replacing(blocks, { priority: 1 }), third, onPre('live', blocks)]);

    expect(reports).toMatchObject([{ own: { verdict: 'blocked' }, comparison: undefined }]);
  });

  it("runs where a tool's chain names the live one", async () => {
    const only = { chainOnly: true };
    const { pre, chain, shadowReports } = aChain([onPre('live', allows, only), replacing(blocks, only)]);

    await pre();
    await pre({ chainPre: ['live'] });
    await chain.holds.allReleased();

    expect(shadowReports).toMatchObject([{ own: { verdict: 'blocked' } }]);
  });
});
