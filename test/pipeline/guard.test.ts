import { describe, expect, it } from 'vitest';
import { HOOK_NAMES, type CallKind } from '../../src/api/hooks.ts';
import { checkOutputs } from '../../src/pipeline/post-hooks.ts';
import { guard } from './guarded-call.ts';
import { aChain, aLink, block, onPost, onPre } from './support.ts';

const search = { name: 'search', args: { q: 'x' } };
const answer = async ({ name }: { name: string }) => ({ value: 'mine', outputs: [{ name, result: 'ok' }] });

function masker() {
  const mask = (payload: object) => ({
    modifiedPayload: JSON.parse(JSON.stringify(payload).replaceAll('hunter2', '***')),
  });
  const posts = HOOK_NAMES.filter((hook) => /_post_(invoke|fetch)/.test(hook));
  return aLink('mask', Object.fromEntries(posts.map((hook) => [hook, mask])));
}

describe('a guarded call', () => {
  it('is not performed if a pre hook blocks', async () => {
    const call = aChain([onPre('stop', () => block())]);

    const guarded = await guard(call, 'tool', search, () => expect.unreachable());

    expect(guarded.refusal?.plugin).toBe('stop');
  });

  it.each<CallKind>(['tool', 'prompt', 'resource', 'agent'])('masks the failure of a %s', async (kind) => {
    const failure = { message: 'Bad password hunter2', data: { tried: ['hunter2'] }, status: 500 };

    const checked = await checkOutputs(aChain([masker()]).begin(), kind, 'name', { failure });

    expect(checked).toMatchObject({
      failure: { message: 'Bad password ***', data: { tried: ['***'] }, status: 500 },
      outputs: [],
    });
  });

  it('does not bring back the text of a failure that a plugin removed', async () => {
    const call = aChain([onPost('drop', ({ name }) => ({ modifiedPayload: { name, result: {} } }))]).begin();

    const checked = await checkOutputs(call, 'tool', 'search', {
      failure: { message: 'hunter2', data: 'hunter2' },
    });

    expect(checked).toMatchObject({
      failure: { message: expect.stringContaining('withheld'), data: undefined },
    });
  });

  it('checks every part of a resource with the plugins of the URI that was asked for, in one context', async () => {
    const count = aLink(
      'count',
      {
        resource_pre_fetch: (_payload, { state }) => void (state.parts = 0),
        resource_post_fetch: ({ uri }, { state }) => ({
          modifiedPayload: { uri, content: (state.parts = Number(state.parts) + 1) },
        }),
      },
      { conditions: [{ resources: ['file:///folder'] }] },
    );

    const guarded = await guard(
      aChain([count]),
      'resource',
      { uri: 'file:///folder', metadata: {} },
      async ({ uri }) => ({
        value: undefined,
        outputs: ['a', 'b'].map((name) => ({ uri: `${uri}/${name}`, content: name })),
      }),
    );

    expect(guarded).toMatchObject({ outputs: [{ content: 1 }, { content: 2 }], modified: true });
  });

  it('retries from the original arguments with fresh local state, and caps the count and the delay', async () => {
    const performed: unknown[] = [];
    const retry = aLink('retry', {
      tool_pre_invoke: (payload, { state, attempt }) => {
        state.visits = Number(state.visits ?? 0) + 1;
        return {
          modifiedPayload: { ...payload, args: { q: `${String(payload.args.q)}!`, attempt, ...state } },
        };
      },
      tool_post_invoke: () => ({ retryDelayMs: 3_600_000 }),
    });
    const call = aChain([retry], { maxToolRetries: 2, maxRetryDelaySeconds: 0.001 });

    const guarded = await guard(call, 'tool', search, async ({ args }) => ({
      value: performed.push(args),
      failure: { message: 'Busy', timedOut: true },
    }));

    expect(performed).toEqual([0, 1, 2].map((attempt) => ({ q: 'x!', attempt, visits: 1 })));
    expect(guarded).toMatchObject({ value: 3, failure: { message: 'Busy' } });
  });

  it('is not retried once it is final, or blocked', async () => {
    const retry = onPost('retry', () => ({ retryDelayMs: 1 }));
    let count = 0;
    const perform = (final: boolean) => async () => ({ ...(await answer(search)), value: ++count, final });

    await guard(aChain([retry]), 'tool', search, perform(true));
    await guard(aChain([retry, onPost('stop', () => block())]), 'tool', search, perform(false));

    expect(count).toBe(2);
  });

  it('stops waiting for a retry when the caller has gone', async () => {
    const controller = new AbortController();
    const retry = onPost('retry', () => (controller.abort(), { retryDelayMs: 3_600_000 }));
    const call = { ...aChain([retry], { maxRetryDelaySeconds: 3600 }), signal: controller.signal };

    expect((await guard(call, 'tool', search, answer)).refusal).toMatchObject({
      error: { code: 'CALL_CANCELLED' },
    });
  });

  it('shows post hooks the status of a failure, and that it was a timeout', async () => {
    let seen: unknown;
    const call = aChain([onPost('look', ({ result }, { state }) => void (seen = { result, state }))]).begin();

    await checkOutputs(call, 'tool', 'search', { failure: { message: 'Slow', status: 504, timedOut: true } });

    expect(seen).toEqual({
      result: {
        content: [{ type: 'text', text: 'Slow' }],
        isError: true,
        structuredContent: { status_code: 504 },
      },
      state: { cb_timeout_failure: true },
    });
  });
});
