import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { folderWith } from '../support/cli.ts';
import { cpexPython, hasPython } from '../support/python.ts';
import { FIXTURES, SERVE_COMMAND, makeCertificates, PASSWORD, serve, serverVariables } from './support.ts';

const tool = (name: string, args?: object) => ['tool_pre_invoke', { name, args }];
const STEPS = {
  block: tool('block'),
  mask: tool('mask', { text: 'secret', keep: [1, null, 'é😀'] }),
  raise: tool('raise', { text: 'a payload' }),
  misspell: tool('misspell'),
  remember: tool('remember', { text: 'earlier' }),
  recall: ['tool_post_invoke', { name: 'remember', result: {} }],
  prompt: ['prompt_pre_fetch', { prompt_id: 'greet' }],
  resource: ['resource_pre_fetch', { uri: 'file:///notes' }],
  agent: ['agent_pre_invoke', { agent_id: 'helper', messages: [] }],
  headers: ['http_pre_request', { path: '/mcp', method: 'POST', headers: {} }],
  permission: ['http_auth_check_permission', { user_email: 'ann', permission: 'read', is_admin: false }],
};
const EXPECTED = {
  block: {
    continues: false,
    violation: {
      code: 'DENIED',
      description: 'Not today.',
      details: { tool: 'block' },
      http_status_code: 429,
    },
  },
  mask: { continues: true, payload: { name: 'mask', args: { text: '***', keep: [1, null, 'é😀'] } } },
  raise: { error: 'The plugin threw Error.' },
  misspell: { error: expect.stringContaining('continueProcessing') },
  recall: { metadata: { seen: 'earlier' } },
  prompt: { payload: { prompt_id: 'greet', args: { tone: 'kind' } } },
  resource: { payload: { uri: 'file:///notes.safe' } },
  agent: { payload: { agent_id: 'helper', model: 'small' } },
  headers: { payload: { 'x-guarded': 'yes' } },
  permission: { payload: { granted: false } },
  globalState: { by: 'ann of acme' },
};

it.skipIf(!hasPython())(
  "answers CPEX's own client on every transport",
  async () => {
    const folder = folderWith();
    const { client, server } = await makeCertificates(folder);
    const tls = { certfile: client.cert, keyfile: client.key, ca_bundle: client.ca };
    const lockedTls = { ...tls, keyfile: client.lockedKey, keyfile_password: PASSWORD };
    // CPEX takes a local server by its name, and not by its address.
    const addressOf = async (options = {}) =>
      (await serve(options)).address.replace('127.0.0.1', 'localhost');
    const grpcEnv = serverVariables(server, 'PLUGINS_GRPC_SERVER_SSL_');
    const proto = 'STREAMABLEHTTP';
    const transports = {
      http: { mcp: { proto, url: await addressOf() } },
      httpWithMtls: {
        mcp: { proto, url: await addressOf({ env: serverVariables(server) }), tls: lockedTls },
      },
      httpOnSocket: {
        mcp: {
          proto,
          url: 'http://localhost/mcp',
          uds: await addressOf({ socketPath: join(folder, 'mcp.sock') }),
        },
      },
      grpc: { grpc: { target: await addressOf({ transport: 'grpc' }) } },
      grpcWithMtls: { grpc: { target: await addressOf({ transport: 'grpc', env: grpcEnv }), tls } },
      grpcOnSocket: {
        grpc: { uds: await addressOf({ transport: 'grpc', socketPath: join(folder, 'grpc.sock') }) },
      },
      stdio: {
        mcp: {
          proto: 'STDIO',
          cmd: [...SERVE_COMMAND, '--transport=stdio', '--config={"why":"Not today."}'],
        },
      },
    };

    const args = [join(FIXTURES, 'cpex_client.py'), JSON.stringify({ transports, steps: STEPS })];
    const { stdout } = await promisify(execFile)(cpexPython(), args, { env: {} });

    expect(JSON.parse(stdout)).toMatchObject(
      Object.fromEntries(Object.keys(transports).map((name) => [name, EXPECTED])),
    );
  },
  300_000,
);
