import { z } from 'zod';
import { DEFAULT_TENANT_HEADER, type Tenancy } from '../../api/fields/tenancy.ts';
import type { PermissionReport } from '../../api/module-status.ts';
import type { WaitingApproval } from '../../api/policy/approval.ts';
import { callsIn, stepsOf, type CallResult, type CaseResult, type TrialCall } from '../../api/policy/case.ts';
import type { Decision, Ruling } from '../../api/policy/decision.ts';
import type { EffectiveChain } from '../../api/policy/inspection.ts';
import type { ShadowFinding, ShadowResult } from '../../api/policy/shadow.ts';
import { objectKey, type ObjectName } from '../../kube/objects.ts';
import type { UserAccess } from '../access.ts';
import { ApiError } from '../failure.ts';

const HIDDEN = '(hidden)';
const NO_RULING: Record<keyof Ruling, undefined> = {
  rules: undefined,
  labels: undefined,
  addedLabels: undefined,
  approvedBy: undefined,
  confirmed: undefined,
};

const withGrants = z.object({
  allowedNamespaces: z.array(z.object({ name: z.string(), tenantIds: z.array(z.string()).default([]) })),
});

const withTenancy = z.object({
  tenancy: z.object({ header: z.string(), defaultTenant: z.string() }).partial(),
});

/** A Gateway can serve other namespaces' Plugins and Tenants. This hides those that the caller may not list. */
export class VisibilityFilter {
  readonly #hiddenTenants: ReadonlySet<string>;
  readonly #openNamespaces: ReadonlySet<string>;
  readonly #closedNamespaces: readonly string[];
  readonly #tenancy: Tenancy;

  constructor(
    hiddenTenants: ReadonlySet<string>,
    open: ReadonlySet<string>,
    closed: readonly string[],
    tenancy: Tenancy = {},
  ) {
    this.#tenancy = tenancy;
    this.#hiddenTenants = hiddenTenants;
    this.#openNamespaces = open;
    this.#closedNamespaces = closed;
  }

  get hidesPlugins(): boolean {
    return this.#closedNamespaces.length > 0;
  }

  showsTenant(tenant: string | undefined): boolean {
    return tenant === undefined || !this.#hiddenTenants.has(tenant);
  }

  /** A Plugin of another namespace is named `namespace/name`. */
  showsPlugin(name = ''): boolean {
    return !name.includes('/') || this.#openNamespaces.has(name.slice(0, name.indexOf('/')));
  }

  /** As a tool, an action of such a Plugin is named `namespace__name_action`. */
  showsTool(name = ''): boolean {
    return !this.#closedNamespaces.some((namespace) => name.startsWith(`${namespace}__`));
  }

  showsApproval({ tenant, plugin, tool }: Pick<WaitingApproval, 'tenant' | 'plugin' | 'tool'>): boolean {
    return this.showsTenant(tenant) && this.showsPlugin(plugin) && this.showsTool(tool);
  }

  /** Refuses a query that names something hidden. It goes by the Gateway's spec, so a refusal does not reveal what exists. */
  assertShown(
    tenant: string | undefined,
    plugins: readonly (string | undefined)[] = [],
    tool?: string,
  ): void {
    if (this.showsTenant(tenant) && this.showsTool(tool) && plugins.every((name) => this.showsPlugin(name)))
      return;
    throw new ApiError(403, 'That tenant or Plugin belongs to a namespace in which you may not list them.');
  }

  /** Checked before a trial call runs, since the tenant's plugins would see the call and use the tenant's real data. */
  assertMayTry(trial: TrialCall): void {
    const { header = DEFAULT_TENANT_HEADER, defaultTenant } = this.#tenancy;
    for (const { caller, approver, headers = {}, call, expect } of stepsOf(trial)) {
      const [, inHeader] =
        Object.entries(headers).findLast(([name]) => name.toLowerCase() === header.toLowerCase()) ?? [];
      const plugins = [...Object.keys({ ...trial.verdicts, ...expect?.verdicts }), expect?.plugin];
      this.assertShown((approver ?? caller)?.tenant ?? (inHeader || defaultTenant), plugins, call?.tool);
    }
  }

  text(message: string): string {
    return message.replaceAll(
      /([a-z0-9][-a-z0-9]*)\/[a-z0-9]([-a-z0-9.]*[a-z0-9])?/g,
      (whole, namespace: string) => (this.#closedNamespaces.includes(namespace) ? HIDDEN : whole),
    );
  }

  /** A hidden Plugin keeps its place and its verdict, or a block would seem to have no cause. */
  decision(decision: Decision): Decision {
    const { cause, steps } = decision;
    return {
      ...decision,
      ...(!this.showsTool(decision.name) && { name: HIDDEN, upstream: undefined }),
      cause: this.showsPlugin(cause?.plugin) ? cause : { plugin: HIDDEN, hook: cause?.hook },
      steps: steps.map((step) =>
        this.showsPlugin(step.plugin) ? step : { ...step, ...NO_RULING, plugin: HIDDEN, code: undefined },
      ),
    };
  }

  chain(chain: EffectiveChain): EffectiveChain {
    const hooks = chain.hooks.map(({ hook, links }) => ({
      hook,
      links: links.map((link) => {
        const replaces = this.#name(link.replaces);
        if (this.showsPlugin(link.plugin)) return { ...link, replaces };
        return { ...link, plugin: HIDDEN, builtin: undefined, onlyIf: undefined, replaces };
      }),
    }));
    return { ...chain, hooks, missing: this.#name(chain.missing) };
  }

  shadows(results: readonly ShadowResult[]): ShadowResult[] {
    return results
      .filter(({ plugin, replaces }) => this.showsPlugin(plugin) && this.showsPlugin(replaces))
      .map((result) => ({
        ...result,
        findings: this.#findings(result.findings),
        disagreements: this.#findings(result.disagreements),
      }));
  }

  permissions(reports: readonly PermissionReport[]): PermissionReport[] {
    return reports
      .filter(({ plugin }) => this.showsPlugin(plugin))
      .map((report) => ({
        ...report,
        audit: report.audit.filter(
          ({ tenant, caller }) => this.showsTenant(tenant) && this.showsPlugin(caller),
        ),
      }));
  }

  trial(result: CaseResult): CaseResult {
    const isCauseShown = this.showsPlugin(result.decision.cause?.plugin);
    // A hidden Plugin may have added a label in an earlier step.
    const showsRules = callsIn(result).every(({ decision }) =>
      decision.steps.every(({ plugin }) => this.showsPlugin(plugin)),
    );
    const isShown = (field: string): boolean =>
      field.endsWith('outcome') || (field === 'rule' || field === 'labels' ? showsRules : isCauseShown);
    const shown = (call: CallResult): CallResult => ({
      ...call,
      decision: this.decision(call.decision),
      refusal: this.showsPlugin(call.decision.cause?.plugin)
        ? call.refusal
        : 'A Plugin that you may not see refused it.',
      labels: showsRules ? call.labels : undefined,
    });
    return {
      ...shown(result),
      steps: result.steps?.map((step) => ('approver' in step ? step : shown(step))),
      mismatches: result.mismatches.map((mismatch) => ({
        ...mismatch,
        actual: isShown(mismatch.field) ? this.text(mismatch.actual) : HIDDEN,
      })),
    };
  }

  #findings(findings: readonly ShadowFinding[]): ShadowFinding[] {
    return findings
      .filter(({ tenant }) => this.showsTenant(tenant))
      .map((finding) => (this.showsTool(finding.name) ? finding : { ...finding, name: HIDDEN }));
  }

  #name(plugin: string | undefined): string | undefined {
    return this.showsPlugin(plugin) ? plugin : HIDDEN;
  }
}

export async function visibilityFor(access: UserAccess, gateway: ObjectName): Promise<VisibilityFilter> {
  const found = (await access.list('Gateway')).find(
    ({ metadata }) => objectKey(metadata) === objectKey(gateway),
  );
  const grants = withGrants.safeParse(found?.spec).data?.allowedNamespaces ?? [];
  const rights = await Promise.all(
    grants.map(async (grant) => ({
      ...grant,
      plugins: await access.mayList('Plugin', grant.name),
      tenants: await access.mayList('Tenant', grant.name),
    })),
  );
  return new VisibilityFilter(
    new Set(rights.flatMap(({ tenants, tenantIds }) => (tenants ? [] : tenantIds))),
    new Set(rights.filter(({ plugins }) => plugins).map(({ name }) => name)),
    rights.filter(({ plugins }) => !plugins).map(({ name }) => name),
    withTenancy.safeParse(found?.spec).data?.tenancy,
  );
}
