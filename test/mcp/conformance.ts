import { execFile } from 'node:child_process';
import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'yaml';
import { startSharedGateway } from '../support/gateway.ts';
import { CONFORMANCE_SCRIPT } from '../support/mcp/conformance-script.ts';
import { startLegacyServer } from '../support/mcp/legacy-server.ts';
import { GUARDRAILS, manifests } from '../support/mcp/manifests.ts';
import { startModernServer } from '../support/mcp/modern-server.ts';

const SUITE = join(import.meta.dirname, '../../node_modules/@modelcontextprotocol/conformance');

interface Check {
  id: string;
  status: string;
  errorMessage?: string;
}

/** Runs the official suite for one revision through a gateway with guardrails, in front of a server of either era. */
export async function runConformance(revision: string, upstreamEra: 'modern' | 'legacy') {
  await using cleanup = new AsyncDisposableStack();
  const upstream = await (upstreamEra === 'modern' ? startModernServer : startLegacyServer)(
    CONFORMANCE_SCRIPT,
  );
  cleanup.defer(upstream.close);
  const upstreams = [{ name: 'fixture', url: upstream.url, prefix: '' }];
  const gateway = await startSharedGateway(
    manifests({ upstreams, requiredPlugins: ['pii', 'secrets'] }, ...GUARDRAILS),
  );
  cleanup.defer(() => gateway.close());
  const folder = await mkdtemp(join(tmpdir(), 'hookgate-conformance-'));
  cleanup.defer(() => rm(folder, { recursive: true }));

  const command = [
    `--import=${new URL('fixtures/patient-suite.ts', import.meta.url).href}`,
    join(SUITE, 'dist/index.js'),
    'server',
    '--url',
    `${gateway.url}/mcp`,
    '--requirements',
    revision,
    '-o',
    folder,
  ];
  // Its exit code says only that something failed. The files say what.
  await new Promise((resolve) => execFile(process.execPath, command, { maxBuffer: 2 ** 26 }, resolve));

  const failures = new Map<string, string[]>();
  for (const name of await readdir(folder)) {
    const checks: Check[] = JSON.parse(await readFile(join(folder, name, 'checks.json'), 'utf8'));
    const failed = checks
      .filter(({ status }) => status === 'FAILURE' || status === 'WARNING')
      .map((check) => `${check.status} ${check.id}: ${check.errorMessage}`);
    failures.set(
      name.replace(/^server-|-\d{4}-\d\d-\d\dT.*$/g, ''),
      checks.length > 0 ? failed : ['It made no check.'],
    );
  }
  const scored: string[] = parse(await readFile(join(SUITE, `requirements/${revision}.yaml`), 'utf8')).server;

  return {
    scored,
    metrics: await gateway.metrics(),
    /** The failures and warnings of each of these scenarios that had any. */
    failuresOf: (scenarios: string[]) =>
      Object.fromEntries(
        scenarios
          .map((name) => [name, failures.get(name) ?? ['It did not run.']] as const)
          .filter(([, failed]) => failed.length > 0),
      ),
  };
}
