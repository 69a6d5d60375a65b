import { HOOKS, type CallKind } from '../../../api/hooks.ts';
import type { PluginInstance } from '../../../pipeline/plugin.ts';
import type { LabelSettings, RulePolicy } from '../../../pipeline/rules.ts';
import { defineBuiltin, type ConfigRemark, type Deployment } from '../define.ts';
import { rulesConfig, type RulesConfig } from './config.ts';
import { handlerFor } from './handler.ts';
import { alwaysDenies } from './judge.ts';
import { Notifier } from './notifier.ts';
import { Selector } from './selection.ts';

const KINDS = Object.keys(HOOKS) as CallKind[];

export const rules = defineBuiltin({
  name: 'rules',
  description:
    'Denies calls, or asks a person first, by their caller, their arguments and what came before them.',
  kinds: [],
  hooks: KINDS.map((kind) => HOOKS[kind].pre),
  config: rulesConfig,
  secretKeys: ['notify_url'],
  actsBy: (config) => (config.rules.length > 0 ? 'blocking' : undefined),
  review: reviewStore,
  create(config, host): PluginInstance {
    const selector = new Selector(config);
    const notifier = config.notify_url === undefined ? undefined : new Notifier(config.notify_url, host);
    const policy = policyOf(config, selector);
    const handlers = Object.fromEntries(
      KINDS.map((kind) => [HOOKS[kind].pre, handlerFor(kind, selector, policy.labels)]),
    );
    return {
      handlers,
      rules: { ...policy, notify: (notice) => notifier?.send(notice) },
      forTrial: () => ({ handlers, rules: { ...policy, notify: () => {} } }),
      shutdown: () => notifier?.close(),
    };
  },
});

function labelSettingsOf(config: RulesConfig): LabelSettings | undefined {
  if (Object.keys(config.labels).length === 0) return undefined;
  return {
    scope: config.label_scope,
    idleMs: config.label_idle_seconds * 1000,
    admins: config.label_admins,
    mayClearOwn: config.label_self_clear,
  };
}

function policyOf(config: RulesConfig, selector: Selector): Omit<RulePolicy, 'notify'> {
  const approversByRule = new Map(config.rules.map(({ name, approvers }) => [name, approvers]));
  const limits = { lifetimeMs: config.approval_seconds * 1000, maxPending: config.max_pending_approvals };
  return {
    labels: labelSettingsOf(config),
    approvalOf(rule) {
      const approvers = approversByRule.get(rule);
      return approvers && { approvers, ...limits };
    },
    concerns(target) {
      const selected = selector.select(target);
      return selected.rules.length + selected.labels.length > 0;
    },
    readsAnnotations: (target) =>
      selector.select(target).rules.some(({ expression }) => expression?.reads.annotations),
    alwaysDenies: (target, caller, place) =>
      alwaysDenies(selector.select(target).rules, { caller, target }, place),
  };
}

/** Each replica would keep labels and approvals of its own, and a call could get past a rule on another. */
function reviewStore(config: RulesConfig, { hasRedis, runsOn }: Deployment): ConfigRemark[] {
  if (hasRedis || runsOn === 'local') return [];
  const needs = [
    labelSettingsOf(config) && { key: 'labels', what: 'Labels' },
    config.rules.some(({ effect }) => effect === 'approve') && { key: 'rules', what: 'Approvals' },
  ];
  const severity = runsOn === 'cluster' ? 'error' : 'warning';
  return needs
    .filter((need) => typeof need === 'object')
    .map(({ key, what }) => ({
      severity,
      key,
      message: `${what} need a store that all replicas share. On a cluster, set spec.redis in the Gateway.`,
    }));
}
