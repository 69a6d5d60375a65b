import { startTestGateway } from '../support/gateway.ts';
import { connectClient, type Era } from '../support/mcp/clients.ts';
import { manifests, plugin } from '../support/mcp/manifests.ts';
import { says, type Script, type Wire } from '../support/mcp/script.ts';
import { API_KEYS, KEYS, startServer, TOKENS } from '../mcp/support.ts';

export const MAIL = 'ada.king@lovelace-mills.org';
export const PHONE = '+44 20 7946 0958';
export const KEY = `AKIA${'Z7Q4M2XK3PLW6RTB'}`;
export const INSTALLATION_KEY = 'the-installation-key-of-a-test';
export const REFUSAL = 'hookgate.dev/refusal';
export const MASKED = 'hookgate.dev/masked';

export const placeholdersIn = (text: string): string[] => text.match(/MASKED_\w+?_7[A-Z2-7]+_END/g) ?? [];

export const sensitiveData = (config?: object, spec: object = {}, name = 'data') =>
  plugin(name, { builtin: 'sensitive_data', ...(config && { config }), ...spec });

/** The code of a refused tool call, or undefined. */
export const codeOf = (result: Wire) => result._meta?.[REFUSAL]?.plugin_error_code;

/** A gateway that refuses with tool errors, and has keys for ann and bob. */
export async function guarded(spec: object, resources: object[], key = INSTALLATION_KEY) {
  const full = { auth: { apiKeys: API_KEYS }, pipeline: { blockAs: 'toolError' }, ...spec };
  const yaml = manifests(full, KEYS, ...resources);
  const gateway = await startTestGateway(yaml, { compile: { installation: { key } } });
  const connect = (era: Era = 'modern', token = TOKENS.ann) =>
    connectClient(era, `${gateway.url}/mcp`, { token });
  return { ...gateway, connect };
}

/** `read` gives `stored.text`, and `write` and `send` note their arguments. */
export async function startStore(text: string, more: Script = {}, era: Era = 'modern') {
  const stored = { text };
  const got: Wire[] = [];
  const note = { run: (args: Wire) => says(`Done ${got.push(args)}.`) };
  const tools = { read: { run: () => says(stored.text) }, write: note, send: note, ...more.tools };
  const server = await startServer(era, { ...more, tools });
  return { ...server, stored, got };
}
