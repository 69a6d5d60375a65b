import { z } from 'zod';
import type { PermissionReport } from '../../api/module-status.ts';
import type { CaseResult } from '../../api/policy/case.ts';
import type { Decision } from '../../api/policy/decision.ts';
import type { EffectiveChain } from '../../api/policy/inspection.ts';
import type { ShadowResult } from '../../api/policy/shadow.ts';
import { objectKey, type ObjectName } from '../../kube/objects.ts';
import type { Visit } from '../backend.ts';
import { ApiError } from '../failure.ts';

const HIDDEN = '(hidden)';

const withGrants = z.object({
  allowedNamespaces: z.array(z.object({ name: z.string(), tenantIds: z.array(z.string()).default([]) })),
});

/** A Gateway can serve other namespaces' Plugins and Tenants. This keeps from a caller those that they may not list. */
export class Screen {
  readonly #hiddenTenants: ReadonlySet<string>;
  readonly #openNamespaces: ReadonlySet<string>;
  readonly #closedNamespaces: readonly string[];

  constructor(hiddenTenants: ReadonlySet<string>, open: ReadonlySet<string>, closed: readonly string[]) {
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

  /** For what the caller asks about. The answer follows from the Gateway's spec, and not from what exists. */
  assertShown(tenant: string | undefined, plugins: readonly (string | undefined)[] = []): void {
    if (this.showsTenant(tenant) && plugins.every((name) => this.showsPlugin(name))) return;
    throw new ApiError(403, 'That tenant or Plugin belongs to a namespace in which you may not list them.');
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
      cause: this.showsPlugin(cause?.plugin) ? cause : { plugin: HIDDEN, hook: cause?.hook },
      steps: steps.map((step) =>
        this.showsPlugin(step.plugin) ? step : { ...step, plugin: HIDDEN, code: undefined },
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
        findings: result.findings.filter(({ tenant }) => this.showsTenant(tenant)),
        disagreements: result.disagreements.filter(({ tenant }) => this.showsTenant(tenant)),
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
    const mismatches = result.mismatches.map((mismatch) => ({
      ...mismatch,
      actual: isCauseShown || mismatch.field.endsWith('outcome') ? this.text(mismatch.actual) : HIDDEN,
    }));
    const refusal = isCauseShown ? result.refusal : 'A Plugin that you may not see refused it.';
    return { ...result, decision: this.decision(result.decision), refusal, mismatches };
  }

  #name(plugin: string | undefined): string | undefined {
    return this.showsPlugin(plugin) ? plugin : HIDDEN;
  }
}

export async function screenFor(visit: Visit, gateway: ObjectName): Promise<Screen> {
  const found = (await visit.list('Gateway')).find(
    ({ metadata }) => objectKey(metadata) === objectKey(gateway),
  );
  const grants = withGrants.safeParse(found?.spec).data?.allowedNamespaces ?? [];
  const rights = await Promise.all(
    grants.map(async (grant) => ({
      ...grant,
      plugins: await visit.mayList('Plugin', grant.name),
      tenants: await visit.mayList('Tenant', grant.name),
    })),
  );
  return new Screen(
    new Set(rights.flatMap(({ tenants, tenantIds }) => (tenants ? [] : tenantIds))),
    new Set(rights.filter(({ plugins }) => plugins).map(({ name }) => name)),
    rights.filter(({ plugins }) => !plugins).map(({ name }) => name),
  );
}
