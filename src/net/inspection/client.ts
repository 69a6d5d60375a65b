import { z } from 'zod';
import type { PermissionReport } from '../../api/module-status.ts';
import {
  approvalAsText,
  waitingApproval,
  type ApprovalText,
  type WaitingApproval,
} from '../../api/policy/approval.ts';
import { caseResult, type CaseResult, type TrialCall } from '../../api/policy/case.ts';
import { decisionList, type Decision, type DecisionQuery } from '../../api/policy/decision.ts';
import { INSPECTION_HEADER, inspectionToken } from './token.ts';
import {
  effectiveChain,
  INSPECTION_PATHS,
  permissionList,
  toolList,
  type ChainQuery,
  type EffectiveChain,
  type OfferedTool,
} from '../../api/policy/inspection.ts';
import { shadowList, type ShadowResult } from '../../api/policy/shadow.ts';

const READ_TIMEOUT_MS = 5000;
const TRIAL_TIMEOUT_MS = 60_000;

const waitingList = z.object({ approvals: z.array(waitingApproval) });
const oneApproval = z.object({ approval: approvalAsText.nullish() });
const refusal = z.object({ detail: z.string() });

/** A replica's own refusal. A 400 is the asker's mistake, and its message can be shown to them. */
export class InspectionError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export type Send = (
  url: string,
  init: { method: string; headers: Record<string, string>; body?: string; signal: AbortSignal },
) => Promise<Pick<Response, 'status' | 'text'>>;

function withQuery(path: string, query: Record<string, string | number | undefined>): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  const pairs = given.map(([name, value]): [string, string] => [name, String(value)]);
  return `${path}?${new URLSearchParams(pairs).toString()}`;
}

function parsedOrNothing(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Asks one replica, at its ops port. `key` is its Gateway's installation key. */
export class InspectionClient {
  readonly #opsUrl: string;
  readonly #key: string;
  readonly #send: Send;

  constructor(opsUrl: string, key: string, send?: Send) {
    this.#opsUrl = opsUrl.replace(/\/$/, '');
    this.#key = key;
    this.#send = send ?? ((url, init) => fetch(url, { ...init, redirect: 'error' }));
  }

  /** Newest first. With `requestId`, those of one request. */
  async decisions(query: DecisionQuery = {}): Promise<Decision[]> {
    return (await this.#ask(decisionList, withQuery(INSPECTION_PATHS.decisions, query))).decisions;
  }

  async approvals(): Promise<WaitingApproval[]> {
    return (await this.#ask(waitingList, INSPECTION_PATHS.approvals)).approvals;
  }

  /** Undefined unless the request waits. */
  async approval(id: string): Promise<ApprovalText | undefined> {
    return (await this.#ask(oneApproval, withQuery(INSPECTION_PATHS.approval, { id }))).approval ?? undefined;
  }

  async shadows(): Promise<ShadowResult[]> {
    return (await this.#ask(shadowList, INSPECTION_PATHS.shadows)).shadows;
  }

  async permissions(limit?: number): Promise<PermissionReport[]> {
    return (await this.#ask(permissionList, withQuery(INSPECTION_PATHS.permissions, { limit }))).modules;
  }

  chain(query: ChainQuery): Promise<EffectiveChain> {
    return this.#ask(effectiveChain, withQuery(INSPECTION_PATHS.chain, query));
  }

  async tools(tenant?: string): Promise<OfferedTool[]> {
    return (await this.#ask(toolList, withQuery(INSPECTION_PATHS.tools, { tenant }))).tools;
  }

  tryCall(call: TrialCall): Promise<CaseResult> {
    return this.#ask(caseResult, INSPECTION_PATHS.trial, JSON.stringify(call));
  }

  async #ask<Answer>(schema: z.ZodType<Answer>, path: string, body?: string): Promise<Answer> {
    const response = await this.#send(this.#opsUrl + path, {
      method: body === undefined ? 'GET' : 'POST',
      headers: { [INSPECTION_HEADER]: inspectionToken(this.#key), 'content-type': 'application/json' },
      body,
      signal: AbortSignal.timeout(body === undefined ? READ_TIMEOUT_MS : TRIAL_TIMEOUT_MS),
    });
    const { status } = response;
    const json = parsedOrNothing(await response.text());
    const answer = schema.safeParse(json);
    if (status === 200 && answer.success) return answer.data;
    const unknown = `The answer (HTTP ${status}) is not that of a gateway's ops port.`;
    throw new InspectionError(status, refusal.safeParse(json).data?.detail ?? unknown);
  }
}
