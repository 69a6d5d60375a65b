import { readFile } from 'node:fs/promises';
import { classifyHost } from '../../util/address.ts';
import { secretValue } from '../../api/config.ts';
import type { CpexTls } from '../../cpex/config.ts';
import type { FromSecret } from '../../api/fields/common.ts';
import type { ClientTls } from '../../api/fields/tls.ts';
import { resolveTls, tlsConnectOptions, type TlsMaterial } from '../../net/tls.ts';
import type { Environment } from '../../api/fields/pipeline-settings.ts';
import { secretOf, type ExternalOptions } from './options.ts';

type VariablePrefix = 'PLUGINS_CLIENT_MTLS_' | 'PLUGINS_GRPC_CLIENT_MTLS_';

function switchIn(env: Environment, name: string): boolean | undefined {
  const value = env[name]?.trim();
  if (!value) return undefined;
  if (/^(true|t|yes|y|on|1)$/i.test(value)) return true;
  if (/^(false|f|no|n|off|0)$/i.test(value)) return false;
  throw new Error(`Set ${name} to true or false.`);
}

function variablesIn(env: Environment, prefix: VariablePrefix): CpexTls {
  const text = (name: string): string | undefined => env[prefix + name] || undefined;
  return {
    certfile: text('CERTFILE'),
    keyfile: text('KEYFILE'),
    ca_bundle: text('CA_BUNDLE'),
    keyfile_password: text('KEYFILE_PASSWORD'),
    verify: switchIn(env, `${prefix}VERIFY`),
    check_hostname: switchIn(env, `${prefix}CHECK_HOSTNAME`),
  };
}

async function readPem(path: string | null | undefined): Promise<string | undefined> {
  if (!path) return undefined;
  return readFile(path, 'utf8').catch((cause: unknown) => {
    throw new Error(`The TLS file ${path} cannot be read. Check its path and its mode.`, { cause });
  });
}

/** Each setting that `files` has replaces that of `base`. */
async function overlay(base: TlsMaterial | undefined, files: CpexTls): Promise<TlsMaterial> {
  const cert = await readPem(files.certfile);
  const key = await readPem(files.keyfile);
  return {
    ca: (await readPem(files.ca_bundle)) ?? base?.ca,
    cert: cert ?? base?.cert,
    // As in Python, a certificate's file may hold its key too.
    key: key ?? (cert?.includes('PRIVATE KEY') ? cert : base?.key),
    keyPassword: files.keyfile_password ?? base?.keyPassword,
    verify: files.verify ?? base?.verify,
    checkHostname: files.check_hostname ?? base?.checkHostname,
  };
}

async function chooseTls(
  prefix: VariablePrefix,
  block: ClientTls | undefined,
  options: ExternalOptions,
  mayBePlain: boolean,
): Promise<TlsMaterial | undefined> {
  const { clientIdentity, tlsFiles, env, logger } = options;
  let tls = clientIdentity ?? (tlsFiles ? await overlay({}, tlsFiles) : resolveTls(block, secretOf(options)));

  // Another namespace's Plugin could otherwise aim the gateway's identity at the platform's own servers.
  if (!clientIdentity && options.mayReachLoopback && !mayBePlain) {
    const variables = variablesIn(env, prefix);
    if (Object.values(variables).some((value) => value !== undefined)) tls = await overlay(tls, variables);
  }
  if (tls && 'verify' in tls && tls.verify === false) {
    logger.warn("The plugin server's certificate is not verified, so anyone on the way can pose as it.");
  }
  tlsConnectOptions(tls);
  return tls;
}

/** Throws if the material is broken, or if TLS is asked for and the URL would be plain text. */
export async function mcpTls(
  url: URL,
  block: ClientTls | undefined,
  options: ExternalOptions,
): Promise<TlsMaterial | undefined> {
  const isPlain = url.protocol === 'http:' || url.protocol === 'ws:';
  const isLocal = options.external.mcp?.socketPath !== undefined || classifyHost(url.hostname) === 'loopback';
  const tls = await chooseTls('PLUGINS_CLIENT_MTLS_', block, options, isPlain && isLocal);
  if (tls && isPlain) {
    const causes = 'a tls block or a PLUGINS_CLIENT_MTLS_* variable';
    throw new Error(`TLS is asked for by ${causes}, but the URL is plain text. Use https:// or wss://.`);
  }
  return tls;
}

/** A target has no scheme, so any TLS setting switches TLS on. */
export async function grpcTls(
  block: ClientTls | undefined,
  options: ExternalOptions,
): Promise<TlsMaterial | undefined> {
  const isSocket = options.external.grpc?.socketPath !== undefined;
  const tls = await chooseTls('PLUGINS_GRPC_CLIENT_MTLS_', block, options, isSocket);
  if (tls && isSocket) throw new Error('gRPC has no TLS on a Unix socket. Remove the tls block.');
  return tls;
}

export function bearerHeaders(
  from: FromSecret | undefined,
  options: ExternalOptions,
): Record<string, string> {
  if (!from) return {};
  // A Secret that was made from a file often ends in a newline.
  const token = secretValue(secretOf(options), from).trim();
  if (!/^[!-~]+$/.test(token)) throw new Error('The bearer token must be printable ASCII, without spaces.');
  return { authorization: `Bearer ${token}` };
}
