// What a worker process runs. It listens nowhere: the primary process hands it connections.
import type { Server } from 'node:http';
import { flushCompileCache } from 'node:module';
import { Socket } from 'node:net';
import { ignore } from '../../mcp/client/channel.ts';
import { Holds } from '../../pipeline/holds.ts';
import { GatewayCore } from '../server/core.ts';
import { httpServer, httpsServer } from '../server/listener.ts';
import { HttpsPort } from '../server/https-port.ts';
import { inspectorOf } from '../inspection/inspector.ts';
import { jsonLogger } from '../telemetry/logger.ts';
import { Channel } from './channel.ts';
import type { MetricSnapshot } from './merge-metrics.ts';
import { primaryClient } from './primary-client.ts';
import {
  handover,
  type PrimaryMethods,
  type WorkerMethods,
  type WorkerReport,
  type WorkerSettings,
} from './protocol.ts';

/** Node keeps track of a server's connections, and times out slow requests, only after the `listening` event. */
function markListening<AnyServer extends Server>(server: AnyServer): AnyServer {
  server.emit('listening');
  return server;
}

// Node would otherwise hold the compile cache in memory until the process ends.
flushCompileCache();

const { number, logLevel, ...settings } = JSON.parse(process.argv[2] ?? '') as WorkerSettings;
const logger = jsonLogger(logLevel).child({ worker: number });
const primary = primaryClient((method, ...args) => channel.call(method, ...args));
const secure = new HttpsPort((identity) => markListening(httpsServer(identity, core.serve)));
const core: GatewayCore = new GatewayCore({ ...settings, logger, env: process.env }, primary, secure);
const plain = markListening(httpServer(core.serve));
const connections = new Holds();

const report = (): WorkerReport => ({ status: core.status(), hasTls: secure.server !== undefined });

const channel: Channel<WorkerMethods, PrimaryMethods> = new Channel<WorkerMethods, PrimaryMethods>(
  {
    ...inspectorOf(core.replica),
    load: (config, unreadable) => core.replica.revisions.load(config, unreadable).then(report),
    report,
    metrics: async () => (await (await core.metrics()).getMetricsAsJSON()) as unknown as MetricSnapshot[],
    ping: ignore,
    deliver: primary.deliver,
  },
  (frame) => process.send?.(frame, ignore),
);

function accept(socket: Socket, message: unknown): void {
  const { id, scheme } = handover.parse(message);
  channel.call('acknowledge', id).catch(ignore);
  const server = scheme === 'https' ? secure.server : plain;
  if (server === undefined) return void socket.destroy();
  // As on the sockets that an HTTP server accepts by itself.
  socket.allowHalfOpen = server === plain;
  socket.once('close', connections.take());
  server.emit('connection', socket);
}

let stopping: Promise<void> | undefined;
function stop(): void {
  const servers = secure.server ? [plain, secure.server] : [plain];
  stopping ??= core.drain(servers, connections.allReleased()).then(() => logger.flush(() => process.exit()));
}

process.on('message', (message, handle) => {
  if (handle instanceof Socket) accept(handle, message);
  else if (message === 'stop') stop();
  else channel.receive(message);
});

function onPrimaryGone(): void {
  channel.end();
  stop();
}
process.on('disconnect', onPrimaryGone);
if (!process.connected) onPrimaryGone();

// Ctrl-C and service managers signal every process. The primary has to stop handing out connections first.
for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP'] as const) process.on(signal, ignore);
