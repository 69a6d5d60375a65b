import { rejected } from '../call-error.ts';
import { authenticatePerson } from '../call/authenticate.ts';
import type { ProtocolHandler } from '../call/protocol-handler.ts';
import { isLabelAdmin } from '../rules/approvers.ts';
import { clearLabels } from '../rules/labels.ts';
import { sendUncached, STORE_AWAY, wordJsonError } from './plain-json.ts';

const NOT_ALLOWED = rejected(
  403,
  "You may not clear this caller's labels. A rules Plugin's label_admins says who may.",
);

/** `DELETE /labels/{user}`. It checks credentials by itself, since an administrator needs no tenant. */
export const labelsHandler: ProtocolHandler = {
  wordError: wordJsonError,
  isPublic: true,
  isForPeople: true,

  async serve(exchange, user) {
    if (exchange.request.method !== 'DELETE') return rejected(405, 'Use DELETE.', { allow: 'DELETE' });
    const unknown = await authenticatePerson(exchange, 'Send your credential.');
    if (unknown !== undefined) return unknown;

    const { revision, caller, request, path } = exchange;
    const ownTenant = caller.tenant ?? revision.config.gateway.spec.tenancy?.defaultTenant;
    const tenant = new URLSearchParams(request.url?.slice(path.length)).get('tenant') ?? ownTenant;
    const owner = { user, tenant };
    const isOwn = user === caller.user && tenant === ownTenant;
    const allowed = revision.plugins.chain.rulesFor(tenant).flatMap((link) => {
      const settings = link.instance.rules?.labels;
      if (settings === undefined) return [];
      const source = { place: link, settings };
      if (isLabelAdmin(revision, caller, link, tenant))
        return [{ source, owners: [owner, { ...owner, source: 'tenantKey' as const }] }];
      return isOwn && settings.mayClearOwn ? [{ source, owners: [{ ...owner, source: caller.source }] }] : [];
    });
    if (allowed.length === 0) return NOT_ALLOWED;

    try {
      for (const { source, owners } of allowed)
        await Promise.all(owners.map((each) => clearLabels(revision.sharedState, source, each)));
    } catch {
      return STORE_AWAY;
    }
    const plugins = allowed.map(({ source }) => source.place.name);
    exchange.logger.info({ ...owner, plugins, clearedBy: caller.user }, 'labels cleared');
    return sendUncached(exchange, { ...owner, plugins });
  },
};
