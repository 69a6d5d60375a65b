// Two servers over mTLS in one process: the SDK's, whose plugin allows every call, and a bare one.
import { readFileSync } from 'node:fs';
import { createServer as createPlainServer } from 'node:http';
import { createServer } from 'node:https';
import { definePlugin, servePlugin } from '../../src/sdk/index.ts';

const [readyPort, barePort, pluginPort, certFile, keyFile, caFile] = process.argv.slice(2);

const plugin = definePlugin({ name: 'allow', create: () => ({ handlers: { tool_pre_invoke: () => ({}) } }) });
const served = await servePlugin(plugin, { port: Number(pluginPort), tls: { certFile, keyFile, caFile } });

const [cert, key, ca] = [certFile, keyFile, caFile].map((file) => readFileSync(file));
createServer({ cert, key, ca, requestCert: true }, (request, response) => {
  request.resume().on('end', () => response.end('{}'));
}).listen(Number(barePort), '127.0.0.1');

createPlainServer((_request, response) => response.end()).listen(Number(readyPort), '127.0.0.1');
await served.closed;
process.exit();
