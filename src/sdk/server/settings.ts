import { z } from 'zod';
import { booleanText, readVariable, type Environment } from '../../api/fields/pipeline-settings.ts';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import {
  CLIENT_NAME_VARIABLE,
  CONFIG_VARIABLE,
  GRPC_SERVER_PORT,
  MCP_SERVER_PORT,
} from '../../cpex/plugin-server.ts';
import { suggest } from '../../util/problems.ts';
import type { CertificateFiles } from '../../net/server-certificates.ts';
import {
  CLIENT_AUTH,
  TRANSPORTS,
  type ServeOptions,
  type ServerTlsOptions,
  type Transport,
} from './options.ts';

export interface TlsSettings extends CertificateFiles {
  requiresClient: boolean;
  clientName?: string;
}

export interface Address {
  host: string;
  port: number;
  socketPath?: string;
  tls?: TlsSettings;
}

type NetworkTransport = Exclude<Transport, 'stdio'>;

const PREFIXES = { http: 'PLUGINS_SERVER_', grpc: 'PLUGINS_GRPC_SERVER_' };
const TLS_KEYS = [
  'ENABLED',
  'CERTFILE',
  'KEYFILE',
  'KEYFILE_PASSWORD',
  'CA_CERTS',
  'CERT_REQS',
  'CLIENT_AUTH',
];

const portText = z.coerce.number().int().min(0).max(65_535);
const clientAuthText = z.string().toLowerCase().pipe(z.enum(CLIENT_AUTH));
const certReqsText = z.enum(['0', '1', '2']).transform((digit) => CLIENT_AUTH[Number(digit)]);

export function transportOf({ transport = 'http' }: ServeOptions, env: Environment): Transport {
  const chosen = readVariable(env, 'PLUGINS_TRANSPORT', z.string().toLowerCase().pipe(z.enum(TRANSPORTS)));
  if (chosen !== undefined || TRANSPORTS.includes(transport)) return chosen ?? transport;
  throw new Error(`There is no transport "${transport}". ${suggest(transport, TRANSPORTS)}`);
}

/** The error never quotes the text, which may hold secrets. */
export function parseConfig(text: string, source: string): JsonObject {
  try {
    const config: unknown = JSON.parse(text);
    if (isJsonObject(config)) return config;
  } catch {
    // Reported below.
  }
  throw new Error(`${source} must hold a JSON object.`);
}

export function configOf({ config = {} }: ServeOptions, env: Environment): JsonObject {
  const text = env[CONFIG_VARIABLE];
  return text ? parseConfig(text, CONFIG_VARIABLE) : config;
}

export function addressOf(transport: NetworkTransport, options: ServeOptions, env: Environment): Address {
  const prefix = PREFIXES[transport];
  const host = readVariable(env, `${prefix}HOST`, z.string());
  const port = readVariable(env, `${prefix}PORT`, portText);
  const socketOption = host === undefined && port === undefined ? options.socketPath : undefined;
  const socketPath = readVariable(env, `${prefix}UDS`, z.string()) ?? socketOption;
  const tls = tlsOf(transport, options.tls, env);
  if (tls && socketPath) throw new Error('There is no TLS on a Unix socket. Remove the one or the other.');
  return {
    host: host ?? (options.host || '127.0.0.1'),
    port: port ?? options.port ?? (transport === 'grpc' ? GRPC_SERVER_PORT : MCP_SERVER_PORT),
    socketPath,
    tls,
  };
}

function namesUnder(prefix: string, env: Environment): string[] {
  return Object.keys(env).filter((name) => name.startsWith(prefix) && env[name]);
}

/** Any TLS setting asks for TLS. Only `SSL_ENABLED=false` takes that back. */
function wantsTls(
  transport: NetworkTransport,
  written: ServerTlsOptions | undefined,
  env: Environment,
): boolean {
  const prefix = `${PREFIXES[transport]}SSL_`;
  const names = namesUnder(prefix, env);
  const valid = TLS_KEYS.map((key) => prefix + key);
  const unknown = names.find((name) => !valid.includes(name));
  if (unknown) throw new Error(`${unknown} is not a TLS variable. ${suggest(unknown, valid)}`);

  const isEnabled = readVariable(env, `${prefix}ENABLED`, booleanText);
  if (isEnabled !== undefined) return isEnabled;
  if (written !== undefined || names.length > 0 || env[CLIENT_NAME_VARIABLE]) return true;

  const other = `${PREFIXES[transport === 'grpc' ? 'http' : 'grpc']}SSL_`;
  const [stray] = readVariable(env, `${other}ENABLED`, booleanText) === false ? [] : namesUnder(other, env);
  if (stray === undefined) return false;
  throw new Error(
    `${stray} is set, but the ${transport} transport reads ${prefix}*. ` +
      `Set those, or ${prefix}ENABLED=false for plain text.`,
  );
}

function tlsOf(
  transport: NetworkTransport,
  written: ServerTlsOptions | undefined,
  env: Environment,
): TlsSettings | undefined {
  if (!wantsTls(transport, written, env)) return undefined;
  const prefix = `${PREFIXES[transport]}SSL_`;
  const certFile = env[`${prefix}CERTFILE`] || written?.certFile;
  const caFile = env[`${prefix}CA_CERTS`] || written?.caFile;
  const clientName = env[CLIENT_NAME_VARIABLE] || written?.clientName;
  const clientAuth =
    readVariable(env, `${prefix}CLIENT_AUTH`, clientAuthText) ??
    readVariable(env, `${prefix}CERT_REQS`, certReqsText) ??
    written?.clientAuth;
  const requiresClient = clientAuth !== 'none' && clientAuth !== 'optional';

  if (!certFile) throw new Error(`TLS needs a certificate. Set ${prefix}CERTFILE, or tls.certFile.`);
  if (requiresClient && !caFile) {
    throw new Error(`Checking clients needs their CA. Set ${prefix}CA_CERTS, or tls.caFile.`);
  }
  if (clientName && !requiresClient) {
    throw new Error("A client's name can be checked only if its certificate is required. Require it.");
  }
  return {
    certFile,
    keyFile: env[`${prefix}KEYFILE`] || written?.keyFile || certFile,
    keyPassword: env[`${prefix}KEYFILE_PASSWORD`] || written?.keyPassword,
    caFile,
    requiresClient,
    clientName,
  };
}
