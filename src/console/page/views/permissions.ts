import type { AuditEntry, PermissionReport } from '../../../api/module-status.ts';
import type { GatheredPermissions } from '../../inspection/schemas.ts';
import { get } from '../api.ts';
import { h, type Child } from '../dom.ts';
import { loaded } from '../loaded.ts';
import { badge, button, card, chips, code, empty, heading, muted, silentReplicas, table } from '../parts.ts';
import type { ViewContext } from '../address.ts';
import { callerOf, clock } from '../words.ts';

function ruleTable(title: string, rules: PermissionReport['permissions']): Child {
  if (rules.length === 0) return h('p', 'muted', `${title} nothing, so it is denied everything.`);
  const rows = rules.map(({ resource, actions = ['*'], effect = 'allow' }) => [
    code(resource),
    chips(actions),
    badge(effect),
  ]);
  return table([title, 'Actions', 'Effect'], rows);
}

function auditTable(audit: readonly AuditEntry[]): Child {
  if (audit.length === 0) return h('p', 'muted', 'It has not asked for anything yet.');
  const rows = audit.map((entry) => [
    muted(clock(entry.time)),
    badge(entry.effect),
    [entry.action, ' ', code(entry.resource)],
    [callerOf(entry), entry.caller && muted(` through ${entry.caller}`)],
    muted(entry.rule),
  ]);
  return table(['Time', 'Effect', 'Request', 'For', 'Rule'], rows);
}

function moduleCard({ plugin, permissions, grant, allowedCallers, audit }: PermissionReport): HTMLElement {
  return card(
    [plugin, allowedCallers.length > 0 && muted(`may be called by ${allowedCallers.join(', ')}`)],
    h(
      'div',
      'columns',
      ruleTable('It asks for', permissions),
      grant && ruleTable('The Gateway grants', grant),
    ),
    h('h3', {}, 'Audit'),
    auditTable(audit),
  );
}

function draw({ modules, unreachable }: GatheredPermissions): Child {
  const none = empty(
    'No module Plugins',
    'A Plugin with ',
    code('module'),
    ' declares what it may use. Each use is audited here.',
  );
  return [
    silentReplicas(unreachable),
    modules.length === 0 ? card(undefined, none) : modules.map(moduleCard),
  ];
}

export function permissionsView({ gateway }: ViewContext): Child {
  const list = loaded(() => get<GatheredPermissions>('api/permissions', { gateway, limit: 25 }), draw);
  const about = 'What each module may use, and what it has lately been allowed or denied.';
  return [heading('Permissions', about, button('Refresh', list.reload)), list.element];
}
