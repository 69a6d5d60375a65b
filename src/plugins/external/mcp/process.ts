import { existsSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { secretValue } from '../../../api/config.ts';
import type { McpServer, PythonPlugin } from '../../../api/fields/external.ts';
import { asCpexFile, CPEX_MCP_SERVER } from '../../../cpex/plugin-server.ts';
import type { Transport as Pipes } from '../../../mcp/client/channel.ts';
import { McpClient } from '../../../mcp/client/client.ts';
import { openStdio, type StdioOptions } from '../../../mcp/client/stdio.ts';
import { unlessAborted } from '../../../mcp/client/waiting.ts';
import { secretOf, type ExternalOptions } from '../options.ts';
import type { Dialer, Transport } from '../transport.ts';
import { CLIENT_INFO, pluginTools } from './tools.ts';
import { virtualEnvPython } from './virtual-env.ts';

type Start = (stdio: Omit<StdioOptions, 'command'>, signal: AbortSignal) => Promise<Pipes>;

const COMMAND_START_MS = 60_000;
const PYTHON_START_MS = 600_000;
const PAUSE_AFTER_FAILURE_MS = 1000;
const PAUSE_AFTER_FAILED_BUILD_MS = 30_000;

/** Repeats a failure for a while, so that a stream of calls does not become a stream of processes. */
function pausingAfterFailure<Args extends unknown[], Value>(
  pauseMs: number,
  attempt: (...args: Args) => Promise<Value>,
): (...args: Args) => Promise<Value> {
  let failure: { error: unknown; until: number } | undefined;
  return async (...args) => {
    if (failure && Date.now() < failure.until) throw failure.error;
    try {
      return await attempt(...args);
    } catch (error) {
      failure = { error, until: Date.now() + pauseMs };
      throw error;
    }
  };
}

/** Runs the class in CPEX's own stdio server, from a config that lasts as long as the process. */
function pythonStarter(python: PythonPlugin, cwd: string, options: ExternalOptions): Start {
  const requirementsFile = python.requirementsFile && resolve(cwd, python.requirementsFile);
  if (requirementsFile && !existsSync(requirementsFile)) {
    throw new Error(`The requirements file ${requirementsFile} does not exist. Its path is relative to cwd.`);
  }
  const { className: kind, hooks, config, paths = ['.'] } = python;
  const cpexConfig = JSON.stringify({
    plugins: [{ name: options.external.pluginName, kind, hooks, config }],
  });
  const build = pausingAfterFailure(PAUSE_AFTER_FAILED_BUILD_MS, virtualEnvPython);

  return async (stdio, signal) => {
    const interpreter = await build({ requirementsFile, cwd, env: options.env, signal });
    const folder = await mkdtemp(join(tmpdir(), 'hookgate-plugin-'));
    const cleanUp = (): Promise<void> => rm(folder, { recursive: true, force: true });
    const env = {
      PYTHONPATH: paths.map((path) => resolve(cwd, path)).join(delimiter),
      ...stdio.env,
      PLUGINS_CONFIG_PATH: join(folder, 'config.yaml'),
    };
    try {
      await writeFile(env.PLUGINS_CONFIG_PATH, asCpexFile(cpexConfig));
      const command = [interpreter, '-m', CPEX_MCP_SERVER];
      const pipes = await openStdio({ ...stdio, env, command });
      return { ...pipes, close: () => pipes.close().then(cleanUp) };
    } catch (error) {
      await cleanUp();
      throw error;
    }
  };
}

function variablesOf({ env = [] }: McpServer, options: ExternalOptions): Record<string, string> {
  const entries = env.map(({ name, value = '', valueFrom }) => {
    return [name, valueFrom ? secretValue(secretOf(options), valueFrom) : value] as const;
  });
  return Object.fromEntries(entries);
}

export function processDialer(mcp: McpServer, options: ExternalOptions): Dialer {
  const { command = [], python } = mcp;
  const cwd = resolve(mcp.cwd ?? '.');
  if (!existsSync(cwd)) throw new Error(`The folder ${cwd} does not exist. Correct cwd.`);
  // A server that has several transports must pick this one.
  const env = { ...variablesOf(mcp, options), PLUGINS_TRANSPORT: 'stdio' };
  const start: Start = python
    ? pythonStarter(python, cwd, options)
    : (stdio) => openStdio({ ...stdio, command });
  const startMs = python ? PYTHON_START_MS : COMMAND_START_MS;

  function open(): Transport {
    // What a process prints explains why it does not start. Once it has had a call, that may quote a payload.
    let isStarting = false;
    const onStderr = (text: string): void => {
      if (isStarting) options.logger.debug({ text }, "The plugin's process wrote to stderr.");
    };
    const client = new McpClient({
      endpoint: (signal) => {
        isStarting = true;
        return start({ cwd, env, onStderr }, signal);
      },
      onConnected: () => (isStarting = false),
      clientInfo: CLIENT_INFO,
      connectTimeoutMs: startMs,
    });
    const connect = pausingAfterFailure(PAUSE_AFTER_FAILURE_MS, () => client.connect());

    return pluginTools({
      async request(method, params, exchange) {
        await unlessAborted(connect(), exchange.signal);
        return client.request(method, params, exchange);
      },
      close: () => client.close(),
    });
  }
  return { open, firstContactMs: startMs, ownsProcess: true };
}
