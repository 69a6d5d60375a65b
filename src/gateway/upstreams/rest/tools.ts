import { z } from 'zod';
import type { GatewayEntry, SecretPart } from '../../../api/config.ts';
import { messageOf } from '../../../util/errors.ts';
import type { Environment } from '../../../api/fields/pipeline-settings.ts';
import type { RestTool } from '../../../api/fields/rest-tool.ts';
import type { Resolver } from '../../../net/address-guard.ts';
import { createDispatcher } from '../../../net/dispatcher.ts';
import { resolveTls } from '../../../net/tls.ts';
import { callClose, type Leases } from '../../../util/reusable.ts';
import { fixedPartsOf } from './fixed-parts.ts';
import { JqPool } from './jq-pool.ts';
import { CallableRestTool } from './tool.ts';

export interface RestOptions {
  /** The tools work until these are released. One whose settings have not changed is taken over. */
  leases: Leases;
  env: Environment;
  /** Default: the system's. */
  resolver?: Resolver;
}

/** The REST tools of one revision. */
export interface RestTools {
  tools: readonly CallableRestTool[];
  find(name: string): CallableRestTool | undefined;
}

const DEFAULT_MAX_TEXT_LENGTH = 5000;
const positiveInteger = z.coerce.number().int().positive();

/** Throws, with the tool's name, if one of them can never work. */
export async function loadRestTools(
  { spec, secret }: GatewayEntry,
  options: RestOptions,
): Promise<RestTools> {
  const byName = new Map<string, CallableRestTool>();
  for (const tool of spec.restTools ?? []) {
    try {
      byName.set(tool.name, await leaseTool(tool, secret, options));
    } catch (cause) {
      throw new Error(`REST tool ${tool.name}: ${messageOf(cause)}`, { cause });
    }
  }
  return { tools: [...byName.values()], find: (name) => byName.get(name) };
}

function leaseTool(
  tool: RestTool,
  secret: SecretPart,
  { leases, env, resolver }: RestOptions,
): Promise<CallableRestTool> {
  const jq = leases.take('jq pool', null, () => new JqPool(), callClose);
  const tls = resolveTls(tool.tls, secret);
  const dispatcher = leases.take(
    'REST dispatcher',
    tls ?? null,
    () => createDispatcher({ tls, resolver }),
    (made) => made.destroy(),
  );
  const maxTextLength = maxTextLengthIn(env);
  // As text, because clients see the order of a schema's keys.
  const settings = JSON.stringify([tool, tls, fixedPartsOf(tool, secret), maxTextLength]);
  return leases.take('REST tool', settings, async () => {
    if (tool.jsonpathFilter !== undefined) await checkFilter(tool.jsonpathFilter, jq);
    return new CallableRestTool(tool, { secret, jq, dispatcher, maxTextLength });
  });
}

async function checkFilter(program: string, jq: JqPool): Promise<void> {
  const { error } = await jq.run({ program, input: '', maxOutputBytes: 0 }, new AbortController().signal);
  if (error === undefined) return;
  const [summary = ''] = error.replace(/^jq: error: /, '').split(/:?\n/, 1);
  throw new Error(`jsonpathFilter is not a valid jq program: ${summary}`);
}

function maxTextLengthIn({ REST_RESPONSE_TEXT_MAX_LENGTH: written }: Environment): number {
  const length = written ? positiveInteger.safeParse(written).data : DEFAULT_MAX_TEXT_LENGTH;
  if (length === undefined) throw new Error('REST_RESPONSE_TEXT_MAX_LENGTH must be a whole number above 0.');
  return length;
}
