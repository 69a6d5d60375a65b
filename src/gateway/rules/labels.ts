import type { LabelSettings, RulePlace } from '../../pipeline/rules.ts';
import type { Identity } from '../auth/caller.ts';
import type { SharedState } from '../state/shared-state.ts';

/**
 * Whose labels they are. One person has the same labels by a token and by a Gateway's key. Those of a Tenant's key
 * are apart, since its owner could give it any user's name, and then clear that user's labels.
 */
export interface LabelOwner {
  user?: string | undefined;
  tenant?: string | undefined;
  source?: Identity['source'] | undefined;
}

/** One Plugin's labels. */
export interface LabelSource {
  place: RulePlace;
  settings: LabelSettings;
}

function prefixOf(state: SharedState, { place }: LabelSource, { user, tenant, source }: LabelOwner): string {
  const name = JSON.stringify([place.name, tenant, user, source === 'tenantKey']);
  return `${state.keyFor('labels-v1', name)}:`;
}

/** Adds labels, renews their expiry and gives those that were there before, in one step. */
export function addLabels(
  state: SharedState,
  source: LabelSource,
  { owner, conversation }: { owner: LabelOwner; conversation: string | undefined },
  labels: readonly string[],
): Promise<string[]> {
  const { scope, idleMs } = source.settings;
  const isNamed = scope === 'conversation' && conversation !== undefined;
  const key =
    prefixOf(state, source, owner) + (isNamed ? state.sealer.digest('conversation', conversation) : '');
  return state.store.addWords(key, labels, idleMs);
}

/** Clears the labels of all the owner's conversations. */
export function clearLabels(state: SharedState, source: LabelSource, owner: LabelOwner): Promise<void> {
  const prefix = prefixOf(state, source, owner);
  return source.settings.scope === 'caller' ? state.store.delete(prefix) : state.store.deleteAll(prefix);
}
