import type { CpexTls } from '../../cpex/config.ts';
import type { CpexExternal } from '../../cpex/external.ts';
import type { FromSecret } from '../../api/fields/common.ts';
import type { External, McpServer } from '../../api/fields/external.ts';
import type { Placement } from '../../api/fields/hooks.ts';
import type { ClientTls } from '../../api/fields/tls.ts';
import type { PluginSpec } from '../../api/plugin.ts';
import type { FieldPath } from '../../util/problems.ts';
import { labelOf, walkStrings } from '../../plugins/builtins/shared/walk.ts';
import { assignsCredential, holdsCredential, namesCredential } from '../secrets.ts';
import type { EntryImport } from './entry-import.ts';

const BLOCK_KEYS = {
  mcp: ['proto', 'url', 'uds', 'tls', 'script', 'cmd', 'env', 'cwd'],
  grpc: ['target', 'uds', 'tls'],
  unix_socket: ['path', 'timeout'],
} as const;

export function externalFields(
  reach: CpexExternal,
  placement: Placement,
  job: EntryImport,
): Partial<PluginSpec> {
  const { entry } = job;
  reportUnusedKeys(job);
  if (entry.hooks?.length && placement.hooks === undefined) {
    job.refuse(['hooks'], 'A gateway fires none of these hooks. Only the library can.');
  }

  const { mcp, grpc } = reach.external;
  const external: External = { ...reach.external };
  if (mcp?.url !== undefined) external.mcp = serverAtUrl(mcp, mcp.url, reach.tls, job);
  else if (mcp) external.mcp = serverAsProcess(mcp, job);
  if (grpc && reach.tls) external.grpc = { ...grpc, tls: tlsOf(reach.tls, ['grpc', 'tls'], job) };
  return { external, timeoutSeconds: reach.timeoutSeconds, ...placement };
}

function reportUnusedKeys(job: EntryImport): void {
  const { entry } = job;
  if (entry.kind === 'external' && Object.keys(entry.config ?? {}).length > 0) {
    job.leaveOut(['config'], "An external plugin's settings live on its server.");
  }
  for (const block of ['mcp', 'grpc', 'unix_socket'] as const) {
    const known: readonly string[] = BLOCK_KEYS[block];
    for (const key of Object.keys(entry[block] ?? {}).filter((written) => !known.includes(written))) {
      const why = key.startsWith('reconnect_') ? 'Hookgate never stops reconnecting.' : 'It has no effect.';
      job.leaveOut([block, key], why);
    }
  }
}

function serverAtUrl(mcp: McpServer, written: string, tls: CpexTls | undefined, job: EntryImport): McpServer {
  const server = { ...mcp, ...withoutCredentials(written, job) };
  if (tls === undefined) return server;
  if (/^(https|wss):/.test(written)) return { ...server, tls: tlsOf(tls, ['mcp', 'tls'], job) };
  job.leaveOut(['mcp', 'tls'], 'It has no effect unless the URL starts with https://.');
  return server;
}

function withoutCredentials(written: string, job: EntryImport): Pick<McpServer, 'url' | 'bearerTokenFrom'> {
  const url = URL.parse(written);
  if (url === null) return {};
  const parameters = [...url.searchParams.keys()].filter(namesCredential);
  if (url.username === '' && url.password === '' && parameters.length === 0) return {};

  const path = ['mcp', 'url'];
  url.username = '';
  url.password = '';
  for (const name of parameters) url.searchParams.delete(name);
  job.warn(path, 'The credential was taken out of the URL. The server must accept it as a bearer token.');
  const origin = job.originOf(path, undefined);
  return { url: url.href, bearerTokenFrom: job.moveToSecret('token', path, origin) };
}

function tlsOf(tls: CpexTls, at: FieldPath, job: EntryImport): ClientTls {
  const fromFile = (key: string, field: 'ca_bundle' | 'certfile' | 'keyfile'): FromSecret | undefined => {
    const file = tls[field];
    return file ? job.moveToSecret(key, [...at, field], { file }) : undefined;
  };
  if (tls.verify === false) {
    job.leaveOut([...at, 'verify'], "Hookgate always checks a server's certificate. Give its CA in caFrom.");
  }

  const passwordPath = [...at, 'keyfile_password'];
  const password = tls.keyfile_password ?? '';
  const hasPassword = password !== '' || job.templateAt(passwordPath) !== undefined;
  return {
    caFrom: fromFile('ca.crt', 'ca_bundle'),
    certFrom: fromFile('tls.crt', 'certfile'),
    // With no key file, the key is in the certificate's.
    keyFrom: fromFile('tls.key', tls.keyfile ? 'keyfile' : 'certfile'),
    keyPasswordFrom: hasPassword
      ? job.moveToSecret('key-password', passwordPath, job.originOf(passwordPath, password))
      : undefined,
    checkHostname: tls.check_hostname ?? undefined,
  };
}

function serverAsProcess(mcp: McpServer, job: EntryImport): McpServer {
  if (mcp.command?.some(passesCredential)) {
    job.refuse(['mcp', 'cmd'], 'The command has a credential in its arguments. Pass it in mcp.env.');
  }
  if (mcp.python && hasCredential(mcp.python.config)) {
    job.refuse(
      ['config'],
      'The config has a credential. Import it with --python-image, as a workload has configFrom.',
    );
  }
  const remedy = mcp.python ? 'import it with --python-image' : 'run this plugin as a workload';
  job.warn([], `Only \`hookgate run\` starts commands. On a cluster, ${remedy}.`);

  const env = mcp.env?.map(({ name, value = '' }) => {
    const path = ['mcp', 'env', name];
    const isPlain = !namesCredential(name) && !holdsCredential(value) && !job.templateAt(path);
    return isPlain
      ? { name, value }
      : { name, valueFrom: job.moveToSecret(name, path, job.originOf(path, value)) };
  });
  return { ...mcp, env };
}

function passesCredential(argument: string): boolean {
  const isOption = /^--[\w-]+$/.test(argument) && !/(file|path|dir)$/.test(argument);
  return holdsCredential(argument) || assignsCredential(argument) || (isOption && namesCredential(argument));
}

export function hasCredential(config: unknown): boolean {
  let found = false;
  walkStrings(config, {
    text(text, place) {
      found ||= text !== '' && (holdsCredential(text) || namesCredential(labelOf(place) ?? ''));
    },
  });
  return found;
}
