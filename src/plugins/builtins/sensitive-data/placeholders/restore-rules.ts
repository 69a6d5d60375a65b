import { globMatcher } from '../../../../util/glob.ts';
import { HandlerContext } from '../../../../pipeline/context.ts';
import type { Directory, Origin } from '../../../../pipeline/masking.ts';
import type { PluginContext } from '../../../../pipeline/plugin.ts';
import type { RestoreEntry } from '../config.ts';

/** The library knows no upstreams, so any tool may belong to any. */
const NO_DIRECTORY: Directory = { originOf: (id) => ({ id, tools: ['*'] }), inputSchemaOf: () => undefined };

/** Who is calling, and where the call goes. */
export interface CallFacts {
  tenant: string | undefined;
  user: string | undefined;
  upstream: Origin;
  directory: Directory;
}

export function factsOf(context: PluginContext): CallFacts {
  const { tenantId, user, serverId = '' } = context.global;
  const directory = HandlerContext.directoryOf(context) ?? NO_DIRECTORY;
  return { tenant: tenantId, user, upstream: directory.originOf(serverId), directory };
}

/** Whether some name could match both. It looks no further than the first `*` of each, and so errs towards yes. */
function mayOverlap(first: string, second: string): boolean {
  if (!first.includes('*')) return globMatcher([second])(first);
  if (!second.includes('*')) return globMatcher([first])(second);
  const [[one = ''], [other = '']] = [first.split('*', 1), second.split('*', 1)];
  return one.startsWith(other) || other.startsWith(one);
}

/** One entry of `restore`. */
export class RestoreRule {
  readonly #entry: RestoreEntry;
  readonly #isListed: (tool: string) => boolean;

  constructor(entry: RestoreEntry) {
    this.#entry = entry;
    this.#isListed = globMatcher(entry.tools);
  }

  /** Whether a value in this call's result could be restored in some later call. */
  couldApply(kind: string, { upstream, directory }: CallFacts): boolean {
    const { tools, from } = this.#entry;
    if (!this.coversKind(kind)) return false;
    if (from) return from.some((name) => directory.originOf(name).id === upstream.id);
    return tools.some((listed) => upstream.tools.some((own) => mayOverlap(listed, own)));
  }

  /** `argument` is a path of keys, such as `message.to`. */
  coversArgument(tool: string, argument: string): boolean {
    const isCovered = (listed: string): boolean => `${argument}.`.startsWith(`${listed}.`);
    return this.#isListed(tool) && (this.#entry.args?.some(isCovered) ?? true);
  }

  coversKind(kind: string): boolean {
    return this.#entry.kinds?.includes(kind) ?? true;
  }

  /** Whose placeholders it restores in this call. */
  originIds({ upstream, directory }: CallFacts): string[] {
    return this.#entry.from?.map((name) => directory.originOf(name).id) ?? [upstream.id];
  }
}
