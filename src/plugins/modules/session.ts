import type { Logger } from 'pino';
import type { ActionCall } from '../../pipeline/middleware.ts';
import type { ActionResult } from '../../pipeline/module.ts';
import type { ScopedServices, Transaction } from '../../services/contract.ts';
import type { GuestRequest, Reply } from '../runner/protocol.ts';
import type { pluginFiles } from '../sandbox/files/file-service.ts';
import type { Actor, AuditTrail } from './audit.ts';
import type { Policy, Use } from './policy.ts';

/** A refusal that the module is told of, with its code. */
export class HostError extends Error {
  override name = 'HostError';
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}

/** Who one request to a module is for. Only the host writes this. */
export type RequestScope = Pick<
  ActionCall,
  'tenant' | 'caller' | 'user' | 'depth' | 'rehearsal' | 'trace' | 'signal'
>;

/** A module, as seen by what sends requests to it. */
export interface Recipient {
  tenant: string | undefined;
  send(scope: RequestScope, request: GuestRequest): Promise<Reply>;
}

/** What all requests to one module share. */
export interface SessionDependencies {
  name: string;
  policy: Policy;
  audit: AuditTrail;
  logger: Logger;
  /** For the module's own lines. */
  ownLog(): Logger;
  servicesFor(tenant: string | undefined): ScopedServices;
  filesFor(tenant: string | undefined): ReturnType<typeof pluginFiles>;
  call(call: ActionCall): Promise<ActionResult>;
  /** Which of the modules that it requires exports this service. */
  exporterOf(service: string): string | undefined;
}

const MAX_TRANSACTIONS = 4;

/** The host's side of one request. It ends with the request, whatever the module has kept of it. */
export class Session {
  readonly dependencies: SessionDependencies;
  readonly scope: RequestScope;
  isOpen = true;
  linesLogged = 0;
  #transactions: Map<number, Transaction> | undefined;
  #begun = 0;
  #unfinished = 0;

  constructor(dependencies: SessionDependencies, scope: RequestScope) {
    this.dependencies = dependencies;
    this.scope = scope;
  }

  get services(): ScopedServices {
    return this.dependencies.servicesFor(this.scope.tenant);
  }

  get #actor(): Actor {
    const { tenant, caller, user } = this.scope;
    return { plugin: this.dependencies.name, tenant, caller, user };
  }

  allows(use: Use): boolean {
    const decision = this.dependencies.policy.decide(use);
    this.dependencies.audit.record(this.#actor, use, decision);
    return decision.allowed;
  }

  check(use: Use): void {
    if (this.allows(use)) return;
    throw new HostError('permission_denied', deniedMessage(this.dependencies.name, use));
  }

  call(target: Pick<ActionCall, 'plugin' | 'action' | 'service' | 'payload'>): Promise<ActionResult> {
    const { tenant, user, depth, rehearsal, trace, signal } = this.scope;
    return this.dependencies.call({
      ...target,
      tenant,
      caller: this.dependencies.name,
      user,
      depth: depth + 1,
      rehearsal,
      trace,
      signal,
    });
  }

  /** Returns the number by which the module names the transaction. */
  async begin(readOnly: boolean): Promise<number> {
    if (this.#unfinished >= MAX_TRANSACTIONS) {
      throw new HostError('limit', `A call may have ${MAX_TRANSACTIONS} transactions open. End one first.`);
    }
    this.#unfinished += 1;
    const transaction = await this.services.db.begin({ readOnly }).catch((error: unknown) => {
      this.#unfinished -= 1;
      throw error;
    });
    this.#begun += 1;
    (this.#transactions ??= new Map()).set(this.#begun, transaction);
    if (!this.isOpen) this.close();
    return this.#begun;
  }

  transaction(number: number): Transaction {
    const transaction = this.#transactions?.get(number);
    if (transaction === undefined) throw new HostError('invalid', 'This transaction has ended.');
    return transaction;
  }

  end(number: number, how: 'commit' | 'rollback'): Promise<void> {
    const transaction = this.transaction(number);
    this.#transactions?.delete(number);
    this.#unfinished -= 1;
    return transaction[how]();
  }

  close(): void {
    this.isOpen = false;
    // A rollback fails only with its connection, which ends the transaction too.
    for (const number of this.#transactions?.keys() ?? [])
      this.end(number, 'rollback').catch(() => undefined);
  }
}

export function deniedMessage(plugin: string, { resource, verb }: Use): string {
  const use = `${verb.slice(0, 100)} on ${resource.slice(0, 100)}`;
  return `The module ${plugin} has no permission for ${use}. Add a rule to its permissions.`;
}
