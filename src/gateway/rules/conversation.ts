import type { IncomingHttpHeaders } from 'node:http';
import type { Link } from '../../pipeline/link.ts';
import { PluginError } from '../../pipeline/plugin-error.ts';
import type { LabelSettings, RulePlace } from '../../pipeline/rules.ts';
import type { Revision } from '../config/revision.ts';
import { addLabels, type LabelOwner, type LabelSource } from './labels.ts';

/** The labels that one Plugin gives to a call. */
export interface Addition {
  link: Link;
  settings: LabelSettings;
  labels: readonly string[];
}

export function storeFailure(): never {
  throw new PluginError('STORE_UNAVAILABLE', 'The store of labels and approvals cannot be used.');
}

export function conversationIdOf(headers: IncomingHttpHeaders, sessionKey?: string): string | undefined {
  const named = headers['x-conversation-id']?.toString();
  return named ? `header ${named}` : sessionKey && `session ${sessionKey}`;
}

/** A tenant's rules see the baseline's labels too. No other Plugin sees a shadow's, and the baseline sees no tenant's. */
function isVisibleTo(reader: RulePlace, link: Link): boolean {
  if (link.name === reader.name) return true;
  if (link.shadow !== undefined || link.name === reader.shadow?.replaces) return false;
  return link.tenant === undefined || link.tenant === reader.tenant;
}

/** The labels of one call's conversation. Each Plugin has its own, which are read at most once. */
export class Conversation {
  readonly #revision: Revision;
  readonly #whose: { owner: LabelOwner; conversation: string | undefined };
  /** By Plugin, as they were before this call. */
  readonly #before = new Map<string, Promise<readonly string[]>>();
  readonly #toAdd = new Map<string, Addition>();
  readonly #added = new Set<string>();

  constructor(revision: Revision, owner: LabelOwner, conversation: string | undefined) {
    this.#revision = revision;
    this.#whose = { owner, conversation };
  }

  async read(reader: RulePlace): Promise<string[]> {
    const reads = this.#links.flatMap((link) => {
      const settings = link.instance.rules?.labels;
      if (settings === undefined || !isVisibleTo(reader, link)) return [];
      const read = this.#before.get(link.name) ?? this.#add({ place: link, settings }, []);
      this.#before.set(link.name, read);
      return [read];
    });
    return [...new Set((await Promise.all(reads)).flat())].toSorted();
  }

  bring(place: RulePlace, settings: LabelSettings, labels: readonly string[]): Promise<void> | undefined {
    if (place.shadow !== undefined) return this.#add({ place, settings }, labels).then(() => undefined);
    const link = this.#links.find(({ name }) => name === place.name);
    const isNew = labels.some((label) => !this.#added.has(`${place.name} ${label}`));
    if (link !== undefined && isNew) this.#toAdd.set(place.name, { link, settings, labels });
    return undefined;
  }

  /** What has been brought, and is not stored yet. */
  takeAdditions(): Addition[] {
    const additions = [...this.#toAdd.values()];
    this.#toAdd.clear();
    return additions;
  }

  /** Says whether a parallel call has added a label since the rules read them. They must then be applied again. */
  async store({ link, settings, labels }: Addition): Promise<boolean> {
    const read = this.#before.get(link.name);
    const adding = this.#add({ place: link, settings }, labels);
    this.#before.set(link.name, adding);
    const [seen, before] = await Promise.all([read, adding]);
    for (const label of labels) this.#added.add(`${link.name} ${label}`);
    return seen !== undefined && before.some((label) => !seen.includes(label));
  }

  get #links(): Link[] {
    return this.#revision.plugins.chain.rulesFor(this.#whose.owner.tenant);
  }

  #add(source: LabelSource, labels: readonly string[]): Promise<string[]> {
    return addLabels(this.#revision.sharedState, source, this.#whose, labels).catch(storeFailure);
  }
}
