// What passes between the call path and a plugin that judges the final request.
import type { Subjects } from '../api/fields/access.ts';
import type { CallKind } from '../api/hooks.ts';
import type { Ruling } from '../api/policy/decision.ts';
import type { JsonObject } from '../util/json.ts';

export type { Ruling };

export interface RuleCaller {
  user?: string | undefined;
  tenant?: string | undefined;
  groups: readonly string[];
  scopes: readonly string[];
  claims?: JsonObject | undefined;
  /** With `tenantKey`, a Tenant's owner wrote the user, groups and scopes. */
  source?: string;
}

export interface RuleTarget {
  kind: CallKind;
  name: string;
  serverId?: string | undefined;
  /** A tool's, as its server listed it. */
  definition?: JsonObject | undefined;
}

/** The place in the chain of the plugin that asks. */
export interface RulePlace {
  name: string;
  tenant?: string | undefined;
  shadow?: { replaces?: string } | undefined;
}

/** What the gateway knows of a call, beside its payload. */
export interface RuleCall {
  readonly caller: RuleCaller;
  readonly target: RuleTarget;
  readonly now: Date;
  /** It is about work that an earlier call began, such as a task, and does not repeat that call's arguments. */
  readonly isFollowUp: boolean;
  /** Every tool that the gateway lists. */
  listedTools(): Iterable<RuleTarget>;
  /** The conversation's labels before this call. It rejects if the store is away. */
  readLabels(place: RulePlace): Promise<readonly string[]>;
  /** A live plugin's labels are only noted here, and are stored once nothing else can stop the call. */
  bringLabels(
    place: RulePlace,
    settings: LabelSettings,
    labels: readonly string[],
  ): Promise<void> | undefined;
}

export interface LabelSettings {
  scope: 'caller' | 'conversation';
  idleMs: number;
  admins: Subjects | undefined;
  mayClearOwn: boolean;
}

export interface ApprovalSettings {
  approvers: Subjects & { tenantKeys?: boolean | undefined };
  lifetimeMs: number;
  maxPending: number;
}

/** A rule that lets a call go on only with a person's consent. */
export interface Demand {
  effect: 'confirm' | 'approve';
  rule: string;
  message: string | undefined;
}

/** A new request for approval, without its arguments. */
export interface ApprovalNotice {
  id: string;
  rule: string;
  user: string | undefined;
  tenant: string | undefined;
  tool: string;
  link: string | undefined;
}

/** A plugin that has this runs after all other pre hooks, and the call path asks it these things too. */
export interface RulePolicy {
  /** Undefined if it defines no label. */
  labels: LabelSettings | undefined;
  approvalOf(rule: string): ApprovalSettings | undefined;
  /** Whether it has any rule or label for the target. */
  concerns(target: RuleTarget): boolean;
  /** Whether it denies the target to the caller, whatever the arguments, the labels and the time. */
  alwaysDenies(target: RuleTarget, caller: RuleCaller, place: RulePlace): boolean;
  /** Whether a rule that selects the target reads `tool.annotations`. */
  readsAnnotations(target: RuleTarget): boolean;
  /** It returns at once, and never throws. */
  notify(notice: ApprovalNotice): void;
}
