import type { AskedCall } from '../../api/policy/approval.ts';
import type { HookOutcome } from '../../pipeline/chain-run.ts';
import type { PlacedDemand } from '../../pipeline/result-collector.ts';
import { clipped } from '../../pipeline/timeline.ts';
import { argumentsIn } from '../../plugins/builtins/rules/variables.ts';
import { canonicalJson, isJsonObject } from '../../util/json.ts';
import type { CallError } from '../call-error.ts';
import type { ApprovalEntry, Need } from '../rules/approval-entries.ts';
import { ApprovalStore, type Used } from '../rules/approval-store.ts';
import { approvalLink } from '../rules/approvals.ts';
import * as wording from '../rules/consent-wording.ts';
import { storeFailure } from '../rules/conversation.ts';
import { publicName } from '../telemetry/log.ts';
import type { Call } from './call.ts';
import { refuse } from './refusals.ts';

/** The request after the pre hooks, and the same with its placeholders restored. */
export interface FinalRequest {
  hook: string;
  checked: HookOutcome;
  restored: HookOutcome;
}

/** Gets the confirmation and the approvals that the rules ask of one call. */
export class ConsentCheck {
  readonly #call: Call;
  readonly #request: FinalRequest;
  readonly #demands: readonly PlacedDemand[];
  readonly #confirmations: readonly PlacedDemand[];
  readonly #needs = new Map<Need, PlacedDemand>();
  readonly #store: ApprovalStore;
  /** Stands for the caller and the exact call. A client's `_meta` is left out, since it differs on each try. */
  readonly #callDigest: string;

  constructor(call: Call, request: FinalRequest, demands: readonly PlacedDemand[]) {
    const { sharedState } = call.exchange.revision;
    const { kind, name, serverId = '' } = call.target;
    const args = canonicalJson(argumentsIn(kind, request.restored.payload));
    this.#call = call;
    this.#request = request;
    this.#demands = demands;
    this.#confirmations = demands.filter(({ effect }) => effect === 'confirm');
    this.#store = new ApprovalStore(sharedState);
    this.#callDigest = sharedState.sealer.digest(
      'consent',
      call.caller.principal,
      kind,
      name,
      serverId,
      args,
    );
    for (const demand of demands) {
      const { link, rule } = demand;
      const settings = link.instance.rules?.approvalOf(rule);
      if (settings !== undefined)
        this.#needs.set({ ...settings, digest: this.#digestOf([demand]), plugin: link.name, rule }, demand);
    }
  }

  /** Gives the error for a call that lacks consent, once whoever can give it has been asked. */
  async require(): Promise<CallError | undefined> {
    const call = this.#call;
    if (call.purpose === 'lookup') return this.#refuse(wording.notForLookups(this.#demands));
    const digest = this.#digestOf(this.#confirmations);
    const answer = call.consent?.question === digest ? call.consent.isConfirmed : undefined;
    const mustAsk = this.#confirmations.length > 0 && answer === undefined;
    if (answer === false) return this.#refuse(wording.declined(this.#confirmations));
    if (mustAsk && !call.canAsk) return this.#refuse(wording.cannotAsk(this.#confirmations));

    // Approvals come first, so that the person confirms once, just before the call runs.
    const unapproved = this.#needs.size > 0 && (await this.#attempt(() => this.#askApprovers()));
    if (unapproved) return unapproved;
    if (!mustAsk) return undefined;

    // The caller's client gets the question, so it shows no restored value.
    const args = argumentsIn(call.target.kind, this.#request.checked.payload);
    const refused = this.#refuse(wording.asking(this.#confirmations));
    call.question = { digest, text: wording.question(call.target, args, this.#confirmations) };
    return refused;
  }

  /** Uses up the approvals. False if another call was first. */
  async use(): Promise<boolean | CallError> {
    const call = this.#call;
    // A person has agreed to one run, so no plugin may repeat it.
    call.isFinal = true;
    if (this.#needs.size === 0) return this.#record([]);
    let used: Used | undefined;
    const failed = await this.#attempt(async () => {
      used = await this.#store.use(call.caller.principal, [...this.#needs.keys()], call.consent?.pass);
      return undefined;
    });
    if (failed !== undefined || used === undefined) return failed ?? false;
    call.consent = { ...call.consent, pass: used.pass };
    return this.#record(used.entries);
  }

  /** Gives each plugin that asked a step which says whose consent the call has. */
  async #record(approvals: readonly ApprovalEntry[]): Promise<true | CallError> {
    const { exchange, hooks, record } = this.#call;
    for (const [link, demands] of Map.groupBy(this.#demands, (demand) => demand.link)) {
      const approvers = approvals.flatMap(({ plugin, decidedBy }) =>
        plugin === link.name && decidedBy !== undefined ? [clipped(decidedBy)] : [],
      );
      const ruling = {
        approvedBy: approvers.length > 0 ? [...new Set(approvers)] : undefined,
        confirmed: demands.some(({ effect }) => effect === 'confirm') || undefined,
      };
      const failure = await hooks.runAs({ ...link, onError: 'ignore' }, this.#request.hook, () => ({
        ruling,
      }));
      if (failure) return refuse(exchange, failure, record);
    }
    return true;
  }

  async #askApprovers(): Promise<wording.Objection | undefined> {
    const { caller, consent } = this.#call;
    const asked = await this.#store.ask(caller.principal, [...this.#needs.keys()], consent?.pass, (need) =>
      this.#describe(need),
    );
    if (asked.state === 'approved') return undefined;
    if (asked.state === 'full') return wording.tooManyPending([...this.#needs.values()]);
    if (asked.state === 'tooLarge') return wording.tooLarge([...this.#needs.values()]);
    if (asked.state === 'denied') return wording.denied(this.#demandsOf([asked.entry]), asked.entry);

    for (const entry of asked.opened) this.#notify(entry);
    const requests = asked.pending.map(({ id }) => ({ id, link: this.#linkTo(id) }));
    return wording.waiting(this.#demandsOf(asked.pending), requests);
  }

  /** A tenant's own rule could otherwise be used to read what the baseline has masked. */
  async #describe(need: Need): Promise<AskedCall> {
    const { caller, target, hooks } = this.#call;
    const { hook, checked } = this.#request;
    const demand = this.#needs.get(need);
    const isRestored = hooks.hasRestored && demand?.link.tenant === undefined;
    const shown = isRestored ? await hooks.restoreForApprover(hook, checked) : checked;
    const { kind, name: tool, serverId: upstream } = target;
    const args = argumentsIn(kind, shown.payload);
    return {
      user: caller.user,
      tenant: caller.tenant,
      kind,
      tool,
      upstream,
      arguments: args,
      message: demand?.message,
    };
  }

  #notify(entry: ApprovalEntry): void {
    const { caller, target, exchange } = this.#call;
    const { id, plugin, rule } = entry;
    const asked = { rule, user: caller.user, tenant: caller.tenant, tool: publicName(target) };
    exchange.logger.info({ ...asked, plugin, approvalId: id }, 'approval requested');
    this.#demandsOf([entry])[0]?.link.instance.rules?.notify({ ...asked, id, link: this.#linkTo(id) });
  }

  #linkTo(id: string): string | undefined {
    return approvalLink(this.#call.exchange.revision, id);
  }

  #demandsOf(entries: readonly ApprovalEntry[]): PlacedDemand[] {
    return entries.flatMap(({ plugin, rule }) =>
      this.#demands.filter((each) => each.link.name === plugin && each.rule === rule),
    );
  }

  #digestOf(demands: readonly PlacedDemand[]): string {
    const { sealer } = this.#call.exchange.revision.sharedState;
    return sealer.digest(this.#callDigest, ...demands.flatMap(({ link, rule }) => [link.name, rule]));
  }

  /** Work on the store is a step of the plugin that asked, and has its time limit. No `onError` waives a person's consent. */
  async #attempt(work: () => Promise<wording.Objection | undefined>): Promise<CallError | undefined> {
    const { exchange, hooks, record } = this.#call;
    const [demand] = this.#needs.values();
    let objection: wording.Objection | undefined;
    const step = async (): Promise<void> => void (objection = await work().catch(storeFailure));
    const failure =
      demand && (await hooks.runAs({ ...demand.link, onError: 'fail' }, this.#request.hook, step));
    return failure ? refuse(exchange, failure, record) : objection && this.#refuse(objection);
  }

  #refuse({ demands, code, reason, data }: wording.Objection): CallError {
    const { exchange, record } = this.#call;
    const { hook } = this.#request;
    const [first] = demands;
    const violation = { code, reason, description: reason, details: { rule: first?.rule, ...data } };
    const error = refuse(
      exchange,
      { type: 'violation', hook, plugin: first?.link.name ?? '', violation },
      record,
    );
    return error.with({ data: { ...(isJsonObject(error.data) && error.data), ...data } });
  }
}
