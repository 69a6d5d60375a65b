import type { Link } from '../../pipeline/link.ts';
import type { ApprovalSettings } from '../../pipeline/rules.ts';
import type { Caller } from '../auth/caller.ts';
import type { Revision } from '../config/revision.ts';
import type { ApprovalEntry } from './approval-entries.ts';

/** A caller with a tenant has a say in that tenant alone. One with none is the platform's. */
export function reaches({ tenant }: Caller, other: string | undefined): boolean {
  return tenant === undefined || tenant === other;
}

/** A Tenant's owner writes the groups of its keys, so the baseline does not take their word unasked. */
function isTenantsWord({ source }: Caller, link: Link): boolean {
  return source === 'tenantKey' && link.tenant === undefined;
}

/** The settings of the rule, if it names this approver for a call of that tenant. It goes by the rule as it is now. */
export function approvalSettingsFor(
  { plugins, access }: Revision,
  approver: Caller,
  { plugin, rule }: Pick<ApprovalEntry, 'plugin' | 'rule'>,
  tenant: string | undefined,
): ApprovalSettings | undefined {
  const link = plugins.chain.rulesFor(tenant).find(({ name, shadow }) => name === plugin && !shadow);
  const settings = link?.instance.rules?.approvalOf(rule);
  if (link === undefined || settings === undefined || approver.user === undefined) return undefined;
  if (!reaches(approver, tenant) || (isTenantsWord(approver, link) && !settings.approvers.tenantKeys))
    return undefined;
  return access.isAmong(approver, settings.approvers) ? settings : undefined;
}

/** One person may hold a key and a token, so only the name counts, in any case. */
export function isOwnRequest(approver: Caller, { user }: { user?: string | undefined }): boolean {
  return user !== undefined && user.toLowerCase() === approver.user?.toLowerCase();
}

/** Whether the caller may clear the labels that this Plugin has given to anyone in that tenant. */
export function isLabelAdmin(
  { access }: Revision,
  caller: Caller,
  link: Link,
  tenant: string | undefined,
): boolean {
  const admins = link.instance.rules?.labels?.admins;
  if (admins === undefined || !reaches(caller, tenant) || isTenantsWord(caller, link)) return false;
  return access.isAmong(caller, admins);
}
