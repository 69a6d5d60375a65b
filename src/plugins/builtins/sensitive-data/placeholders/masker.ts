import { HOOKS } from '../../../../api/hooks.ts';
import type { HookHandlers, Masker, Violation } from '../../../../pipeline/plugin.ts';
import type { JsonObject } from '../../../../util/json.ts';
import { slicedGuard, subjectOf, textHandlers, type TextGuard } from '../../shared/text-hooks.ts';
import { ResultMasking } from '../result-masking.ts';
import { Echoes } from './echoes.ts';
import { textInEncodedArgument } from './encoded.ts';
import { findPlaceholders } from './format.ts';
import { Issuer, type PlaceholderPolicy } from './issuer.ts';
import { Restoration } from './restoration.ts';
import { factsOf } from './restore-rules.ts';

const WHAT_THEY_ARE =
  'A guardrail replaces secrets and personal data in results with placeholders of the form ' +
  'MASKED_<KIND>_<code>_END. Equal placeholders stand for equal values. You cannot see the values, so do not ' +
  'guess them or try to reveal them.';
const WITH_RESTORE =
  'When you edit, write back or look up such data, copy each placeholder whole and unchanged: for the tools ' +
  'that are allowed to, the gateway puts the real value back.';
const WITHOUT_RESTORE =
  'A call that sends a placeholder back to where it came from is refused, as it would overwrite the real value.';
const LONGEST_ARGUMENT_NAME = 100;

/** The part of `sensitive_data` that the call path uses outside the hooks. */
export class PlaceholderMasker implements Masker {
  readonly instructions: string;
  readonly loosen: Masker['loosen'];
  readonly #policy: PlaceholderPolicy;

  constructor(policy: PlaceholderPolicy, loosen: Masker['loosen']) {
    this.instructions = `${WHAT_THEY_ARE} ${policy.rules.length > 0 ? WITH_RESTORE : WITHOUT_RESTORE}`;
    this.loosen = loosen;
    this.#policy = policy;
  }

  handlersFor(
    hook: string,
    request: JsonObject,
    maskers: readonly Masker[],
    keepsSecrets = false,
  ): HookHandlers | undefined {
    const hooks = Object.values(HOOKS).find(({ pre }) => pre === hook);
    if (hooks === undefined) return undefined;
    let hasPlaceholder = false;
    const look = (text: string): void => {
      hasPlaceholder ||= findPlaceholders(text).length > 0 || textInEncodedArgument(text) !== undefined;
    };
    subjectOf(hooks.pre, request).walk({ text: look, key: look });
    if (!hasPlaceholder) return undefined;

    const policies = maskers.flatMap((masker) => (#policy in masker ? [masker.#policy] : []));
    const { restore, maskEchoes } = guardsOfOneCall(policies, keepsSecrets);
    return { ...textHandlers(restore, [hooks.pre]), ...textHandlers(maskEchoes, [hooks.post]) };
  }
}

function guardsOfOneCall(
  policies: readonly PlaceholderPolicy[],
  keepsSecrets: boolean,
): Record<'restore' | 'maskEchoes', TextGuard> {
  let maskEchoes: TextGuard | undefined;
  const restore = slicedGuard(
    ({ kind, name }, context) =>
      new Restoration(kind === 'tool' ? name : undefined, policies, factsOf(context), keepsSecrets),
    (restoration, modifiedPayload) => {
      const { refused } = restoration;
      if (refused) return { continueProcessing: false, violation: violationOf(refused) };
      maskEchoes = echoGuard(restoration);
      return { modifiedPayload };
    },
  );
  return { restore, maskEchoes: (subject, context) => maskEchoes?.(subject, context) };
}

function echoGuard({ restored, facts }: Restoration): TextGuard | undefined {
  const [first] = restored.values();
  if (first === undefined) return undefined;
  const echoes = new Echoes(restored.values());
  const issuer = new Issuer(first.policy, facts);
  for (const [placeholder, { kind, value }] of restored) issuer.remember(kind, value, placeholder);
  return slicedGuard(
    () => new ResultMasking(echoes, () => issuer, 'mask'),
    ({ counts }, modifiedPayload) => counts && { modifiedPayload, findings: counts, isMasked: true },
  );
}

function violationOf({ cause, kind, argument: path }: NonNullable<Restoration['refused']>): Violation {
  const argument = path.slice(0, LONGEST_ARGUMENT_NAME);
  const where = argument === '' ? 'The request' : `The argument "${argument}"`;
  const details = { argument, ...(kind !== undefined && { kind }) };
  if (cause === 'invalid') {
    return {
      code: 'PLACEHOLDER_INVALID',
      reason: 'A placeholder cannot be restored',
      description:
        `${where} holds a placeholder that is cut or altered, was given to another caller, or is out of date. ` +
        'Read the value again, and copy its placeholder whole and unchanged.',
      details,
    };
  }
  const harm =
    cause === 'is_secret'
      ? 'It stands for a secret, which may not be sent here.'
      : 'Sent as it is, it would overwrite the real value.';
  return {
    code: 'PLACEHOLDER_NOT_RESTORED',
    reason: 'A placeholder would not be restored',
    description:
      `${where} holds a placeholder for a masked value. ${harm} Make the call in a way that leaves the masked ` +
      "value untouched, or ask the gateway's owner to list this tool under restore in the sensitive_data Plugin.",
    details,
  };
}
