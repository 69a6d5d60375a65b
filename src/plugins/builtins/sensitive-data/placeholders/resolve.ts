import { KINDS } from '../detection/scanner.ts';
import { originTagOf, readPlaceholder, readRemains } from './format.ts';
import type { PlaceholderPolicy } from './issuer.ts';
import type { Value } from './keys.ts';
import type { CallFacts } from './restore-rules.ts';

export interface Restored {
  action: 'restore';
  kind: string;
  isSecret: boolean;
  value: Value;
  isOwn: boolean;
  policy: PlaceholderPolicy;
}

export interface Refused {
  action: 'refuse';
  cause: 'invalid' | 'would_overwrite' | 'is_secret';
  kind: string | undefined;
}

export type Resolution = Restored | Refused | { action: 'pass' };

/** Where a placeholder stands. Only a tool's arguments can be restored, so other requests have no `tool`. */
export interface Use {
  tool: string | undefined;
  argument: string;
}

/** Decides what becomes of one placeholder in a request. */
export function resolve(
  text: string,
  { tool, argument }: Use,
  policies: readonly PlaceholderPolicy[],
  facts: CallFacts,
): Resolution {
  const covering = policies.flatMap((policy) =>
    policy.rules
      .filter((rule) => tool !== undefined && rule.coversArgument(tool, argument))
      .map((rule) => ({ policy, rule })),
  );
  const placeholder = readPlaceholder(text);
  if (placeholder === undefined) {
    const { kind, originTag } = readRemains(text);
    // The damage may be in its kind or origin, so neither can show that it would not have been restored.
    if (covering.length > 0) return { action: 'refuse', cause: 'invalid', kind: undefined };
    const known = kind !== undefined && KINDS.has(kind) ? kind : undefined;
    return unrestored(known, known !== undefined && KINDS.get(known) === 'secret', originTag, facts);
  }

  const { kind, isSecret, isSealed, originTag, body } = placeholder;
  const candidates = covering
    .filter(({ rule }) => rule.coversKind(kind))
    .flatMap(({ policy, rule }) => rule.originIds(facts).map((originId) => ({ policy, originId })))
    .filter(({ originId }) => originTagOf(originId) === originTag);
  if (candidates.length === 0) return unrestored(kind, isSecret, originTag, facts);

  for (const { policy, originId } of isSealed ? candidates : []) {
    const value = policy.keys.open({ tenant: facts.tenant, user: facts.user, originId, kind }, body);
    if (value)
      return { action: 'restore', kind, isSecret, value, policy, isOwn: originId === facts.upstream.id };
  }
  return { action: 'refuse', cause: 'invalid', kind };
}

function unrestored(
  kind: string | undefined,
  isSecret: boolean,
  originTag: number | undefined,
  { upstream }: CallFacts,
): Resolution {
  if (originTag === originTagOf(upstream.id)) return { action: 'refuse', cause: 'would_overwrite', kind };
  return isSecret ? { action: 'refuse', cause: 'is_secret', kind } : { action: 'pass' };
}
