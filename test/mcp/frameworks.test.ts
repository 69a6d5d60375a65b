import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, it } from 'vitest';
import { startTestGateway } from '../support/gateway.ts';
import { GUARDRAILS, manifests, plugin } from '../support/mcp/manifests.ts';
import { says } from '../support/mcp/script.ts';
import { hasPython, pythonWith } from '../support/python.ts';
import { AWS_KEY, ECHO, startServer } from './support.ts';

const FOLDER = join(import.meta.dirname, 'frameworks');
// With no other variable, neither framework has a proxy, a key or a tracing service to reach.
const env = { LANGSMITH_TRACING: 'false', OPENAI_AGENTS_DISABLE_TRACING: '1' };

describe.skipIf(!hasPython())('with blockAs: toolError', () => {
  let python: string;
  beforeAll(() => {
    python = pythonWith(join(FOLDER, 'requirements.txt'));
  });

  it.each(['langgraph', 'openai-agents'])(
    'a run of %s goes on after a block, and its model reads why',
    { timeout: 180_000 },
    async (framework) => {
      const outputSchema = { type: 'object', properties: { key: { type: 'string' } }, required: ['key'] };
      const issue = { outputSchema, run: () => ({ ...says(AWS_KEY), structuredContent: { key: AWS_KEY } }) };
      const server = await startServer('legacy', { tools: { ...ECHO.tools, issue, drop: ECHO.tools!.echo } });
      const spec = { pipeline: { blockAs: 'toolError' }, upstreams: [{ name: 'up', url: server.url }] };
      const blocker = plugin('blocker', { builtin: 'tool_blocker', config: { deny: ['up_drop'] } });
      const gateway = await startTestGateway(manifests(spec, blocker, ...GUARDRAILS));
      const calls = ['up_drop', 'up_issue', 'up_echo'].map((name) => ({ name, args: { text: 'hello' } }));

      const script = [
        join(FOLDER, 'scripted_run.py'),
        framework,
        `${gateway.url}/mcp`,
        JSON.stringify(calls),
      ];
      const { stdout } = await promisify(execFile)(python, script, { env });

      expect(JSON.parse(stdout)).toEqual({
        answer: 'done',
        inputs: [
          expect.stringMatching(/Tool not allowed.*Policy does not allow this tool.*The tool did not run/),
          expect.stringMatching(/SECRETS_DETECTED.*The tool ran, and its result was withheld/),
          expect.stringContaining('hello'),
        ],
      });
      expect(stdout).not.toContain(AWS_KEY);
      expect(server.requests('tools/call').map(({ body }) => body.params.name)).toEqual(['issue', 'echo']);
    },
  );
});
