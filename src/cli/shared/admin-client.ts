import { InvalidArgumentError, Option, type Command } from 'commander';
import type { z } from 'zod';
import { errorCode, messageOf } from '../../util/errors.ts';
import { GATEWAY_PORT } from '../../manifests/ports.ts';
import { parseJson } from '../../mcp/json.ts';
import { CommandFailure } from './failure.ts';
import { outputOption } from './output.ts';
import { shown } from './table.ts';

const TIMEOUT_MS = 15_000;
const TOKEN_ADVICE = "Set HOOKGATE_TOKEN to one of the Gateway's own API keys, or an administrator's token.";

export interface GatewayOptions {
  url: string;
  output: 'text' | 'json';
}

export function parseUrl(text: string): string {
  const url = URL.parse(text);
  if (url === null || !/^https?:$/.test(url.protocol) || url.username !== '' || url.password !== '') {
    throw new InvalidArgumentError('Write an http:// or https:// URL, with no user or password.');
  }
  return url.origin;
}

/** The credential has no option, as a command's arguments show in the list of processes. */
export function withGatewayOptions(command: Command, parse = parseUrl): Command {
  return command
    .addOption(
      new Option('--url <url>', 'the gateway; the credential for it comes from HOOKGATE_TOKEN')
        .env('HOOKGATE_URL')
        .argParser(parse)
        .default(`http://127.0.0.1:${GATEWAY_PORT}`),
    )
    .addOption(outputOption('text', 'json'));
}

export function whyUnanswered(error: unknown): string {
  const cause = error instanceof Error ? (error.cause ?? error) : error;
  return errorCode(cause) ?? messageOf(cause);
}

/** A server that takes a bearer token, and the words for telling a user about it. */
interface Server {
  noun: string;
  flag: string;
  url: string;
  token: string | undefined;
  tokenAdvice: string;
  headers?: Record<string, string>;
}

async function send(
  { noun, flag, url, tokenAdvice, ...server }: Server,
  path: string,
  body?: object,
): Promise<Response> {
  const token = server.token?.trim() ?? '';
  // The error for a header that cannot be sent would quote it.
  if (!/^[ -~]+$/.test(token)) throw new CommandFailure(tokenAdvice);
  try {
    const headers = {
      ...server.headers,
      authorization: `Bearer ${token}`,
      'content-type': 'application/json',
    };
    const method = body === undefined ? 'GET' : 'POST';
    return await fetch(url + path, {
      method,
      headers,
      body: JSON.stringify(body),
      redirect: 'error',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
  } catch (error) {
    throw new CommandFailure(
      `No ${noun} answers at ${url} (${whyUnanswered(error)}). Start one, or give its ${flag}.`,
    );
  }
}

/** Numbers keep their digits. */
async function bodyOf(response: Response): Promise<unknown> {
  return parseJson(await response.text(), 'keepLast');
}

/** Posts `sent`, if it is given. */
export async function askWithToken<Answer>(
  server: Server,
  path: string,
  schema: z.ZodType<Answer>,
  sent?: object,
): Promise<Answer> {
  const { noun, flag, url, tokenAdvice } = server;
  const response = await send(server, path, sent);
  const body = await bodyOf(response).catch(() => undefined);
  const answer = response.ok ? schema.safeParse(body).data : undefined;
  if (answer !== undefined) return answer;

  const detail = body instanceof Object && 'detail' in body ? body.detail : undefined;
  if (typeof detail !== 'string') {
    throw new CommandFailure(`${url} answered ${response.status}, and not as a ${noun} does. Check ${flag}.`);
  }
  const isRefused = response.status === 401 || response.status === 403;
  throw new CommandFailure(isRefused ? `${shown(detail)} ${tokenAdvice}` : shown(detail));
}

/** Reads one of a running gateway's /admin routes. */
export function askGateway<Answer>(url: string, path: string, schema: z.ZodType<Answer>): Promise<Answer> {
  const token = process.env.HOOKGATE_TOKEN;
  return askWithToken(
    { noun: 'gateway', flag: '--url', url, token, tokenAdvice: TOKEN_ADVICE },
    path,
    schema,
  );
}
