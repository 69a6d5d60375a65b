import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { JqPool } from '../../src/gateway/upstreams/rest/jq-pool.ts';
import { manifests } from '../support/mcp/manifests.ts';
import { reply, startApi, startRestGateway } from './support.ts';

const BODY = '{"users":[{"id":9007199254740993,"pin":"1234"},{"id":2,"pin":"5678"}]}';
const FOREVER = 'def again: again; again';

async function withFilters(filters: Record<string, object>) {
  const api = await startApi(reply(200, BODY));
  const restTools = Object.entries(filters).map(([name, fields]) => ({ name, url: api.url, ...fields }));
  return { ...(await startRestGateway(manifests({ restTools }))), api, restTools };
}

function aPool() {
  const pool = new JqPool();
  onTestFinished(() => pool.close());
  return (program: string, signal = new AbortController().signal) =>
    pool.run({ program, input: 'null', maxOutputBytes: 4096 }, signal);
}

describe('jsonpathFilter', () => {
  it('gives the list of the outputs, and holds that to the output schema', async () => {
    const { post, mcp } = await withFilters({
      ids: { jsonpathFilter: '.users[].id # and a comment' },
      none: { jsonpathFilter: 'empty' },
      typed: { jsonpathFilter: '.users | length', outputSchema: { type: 'array', items: { const: 2 } } },
    });

    expect((await post('ids')).body).toBe('[\n  9007199254740993,\n  2\n]');
    expect((await post('none')).json).toEqual([]);
    expect((await (await mcp()).call('typed')).structuredContent).toEqual([2]);
  });

  it('fails without showing the reply that it was to filter', async () => {
    const { post, restTools, logs } = await withFilters({
      broken: { jsonpathFilter: '.users[0] | .id, error(.pin)' },
      absent: { jsonpathFilter: '.nobody' },
      huge: { jsonpathFilter: '"x" * 2000', maxReplyBytes: 1024 },
    });

    for (const { name } of restTools) {
      const { status, json } = await post(name);
      expect([status, json]).toEqual([502, { detail: 'Error applying jsonpath filter', status_code: 200 }]);
    }
    expect(JSON.stringify(logs)).not.toContain('"1234');
  });

  it("ends with the call's time limit", async () => {
    const { post } = await withFilters({ loop: { jsonpathFilter: FOREVER, timeoutMs: 300 } });

    expect((await post('loop')).status).toBe(504);
  });

  it('keeps the last good version when a new program does not compile', async () => {
    const { post, reload, api, ...gateway } = await withFilters({
      count: { jsonpathFilter: '.users | length' },
    });

    await reload(manifests({ restTools: [{ name: 'count', url: api.url, jsonpathFilter: '.users | ]' }] }));

    expect(gateway.status().failures[0]?.message).toMatch(
      /REST tool count: jsonpathFilter is not a valid jq program: syntax/,
    );
    expect((await post('count')).json).toEqual([2]);
  });
});

describe('a jq program', () => {
  it('that never ends leaves other programs served, and is stopped', async () => {
    const run = aPool();
    const stop = new AbortController();
    const loops = Promise.allSettled([1, 2, 3].map(() => run(FOREVER, stop.signal)));

    expect(await run('1 + 1')).toEqual({ lines: '2' });
    stop.abort();
    expect((await loops).map(({ status }) => status)).toEqual(['rejected', 'rejected', 'rejected']);
    expect(await run('2 + 2')).toEqual({ lines: '4' });
  });

  it('is stopped after five seconds, whatever time its call has left', async () => {
    const run = aPool();
    await run('.');
    vi.useFakeTimers({ toFake: ['setTimeout'] });
    onTestFinished(() => void vi.useRealTimers());

    const loop = run(FOREVER);
    await vi.advanceTimersByTimeAsync(5000);

    expect(await loop).toEqual({ error: 'It ran out of time or memory.' });
  });

  it('that runs out of memory fails alone', async () => {
    const run = aPool();

    expect((await run('("x" * 400000000) | length')).error).toBeDefined();
    expect(await run('1')).toEqual({ lines: '1' });
  });

  it("sees neither the gateway's environment nor its files", async () => {
    const folder = mkdtempSync(join(tmpdir(), 'hookgate-jq-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    writeFileSync(join(folder, 'data.json'), '"marked"');
    vi.stubEnv('HOOKGATE_MARK', 'marked');
    onTestFinished(() => void vi.unstubAllEnvs());
    const run = aPool();

    expect(await run('[env.HOOKGATE_MARK, $ENV.HOOKGATE_MARK]')).toEqual({ lines: '[null,null]' });
    const imported = await run(`import "data" as $data {search: ${JSON.stringify(folder)}}; $data`);
    expect(imported.error).toContain('module not found');
  });
});
