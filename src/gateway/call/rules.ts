// The step of the call path for rules, approval and labels.
import { CallError } from '../call-error.ts';
import type { Call } from './call.ts';
import { ConsentCheck, type FinalRequest } from './consent.ts';
import { refuse } from './refusals.ts';

/** Gives the error for a call that may not go upstream. One that may has stored its labels, and used its approvals. */
export function applyRules(call: Call, request: FinalRequest): Promise<CallError | undefined> {
  call.ruled = decide(call, request);
  return call.ruled;
}

async function decide(call: Call, request: FinalRequest): Promise<CallError | undefined> {
  const { exchange, hooks, record } = call;
  for (;;) {
    const { refusal, demands } = await hooks.judge(request.hook, request.checked, request.restored);
    if (refusal) return refuse(exchange, refusal, record);

    const consent = demands && new ConsentCheck(call, request, demands);
    const lacking = consent && (await consent.require());
    if (lacking) return lacking;

    const wereOvertaken = call.hasConversation && (await storeLabels(call, request.hook));
    if (wereOvertaken instanceof CallError) return wereOvertaken;
    if (wereOvertaken) continue;

    // Another replica may have used the approval meanwhile.
    const isOurs = consent === undefined || (await consent.use());
    if (isOurs !== false) return isOurs === true ? undefined : isOurs;
  }
}

/** Says whether a parallel call has added labels that the rules did not see. */
async function storeLabels(
  { conversation, exchange, hooks, record }: Call,
  hook: string,
): Promise<boolean | CallError> {
  let wereOvertaken = false;
  for (const addition of conversation.takeAdditions()) {
    const refusal = await hooks.runAs(addition.link, hook, async () => {
      if (await conversation.store(addition)) wereOvertaken = true;
      return { ruling: { addedLabels: addition.labels } };
    });
    if (refusal) return refuse(exchange, refusal, record);
  }
  return wereOvertaken;
}
