import type { Dispatcher } from 'undici';
import { z } from 'zod';
import type { GatewayEntry } from '../../../api/config.ts';
import { messageOf } from '../../../util/errors.ts';
import type { Environment } from '../../../api/fields/pipeline-settings.ts';
import type { RestTool } from '../../../api/fields/rest-tool.ts';
import type { Resolver } from '../../../net/address-guard.ts';
import { createDispatcher } from '../../../net/dispatcher.ts';
import { resolveTls } from '../../../net/tls.ts';
import type { ToolSource } from '../tool-source.ts';
import { JqPool } from './jq-pool.ts';
import { CallableRestTool } from './tool.ts';

export interface RestOptions {
  env: Environment;
  /** Default: the system's. */
  resolver?: Resolver;
}

/** The REST tools of one revision. */
export interface RestTools extends ToolSource {
  find(name: string): CallableRestTool | undefined;
  close(): Promise<void>;
}

const DEFAULT_MAX_TEXT_LENGTH = 5000;
const positiveInteger = z.coerce.number().int().positive();

/** Throws, with the tool's name, if one of them can never work. */
export async function loadRestTools(
  { spec, secret }: GatewayEntry,
  options: RestOptions,
): Promise<RestTools> {
  await using parts = new AsyncDisposableStack();
  const jq = parts.adopt(new JqPool(), (pool) => pool.close());
  const dispatchers = new Map<string, Dispatcher>();
  const dispatcherFor = ({ tls }: RestTool): Dispatcher => {
    const key = JSON.stringify(tls ?? null);
    const dispatcher =
      dispatchers.get(key) ??
      parts.adopt(createDispatcher({ tls: resolveTls(tls, secret), resolver: options.resolver }), (made) =>
        made.destroy(),
      );
    dispatchers.set(key, dispatcher);
    return dispatcher;
  };

  const byName = new Map<string, CallableRestTool>();
  for (const tool of spec.restTools ?? []) {
    try {
      if (tool.jsonpathFilter !== undefined) await checkFilter(tool.jsonpathFilter, jq);
      const dependencies = {
        secret,
        jq,
        dispatcher: dispatcherFor(tool),
        maxTextLength: maxTextLengthIn(options.env),
      };
      byName.set(tool.name, new CallableRestTool(tool, dependencies));
    } catch (cause) {
      throw new Error(`REST tool ${tool.name}: ${messageOf(cause)}`, { cause });
    }
  }

  const built = parts.move();
  return { tools: [...byName.values()], find: (name) => byName.get(name), close: () => built.disposeAsync() };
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
