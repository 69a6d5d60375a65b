import { hash } from 'node:crypto';
import type { GlobalContext } from '../../../pipeline/plugin.ts';
import { toolName, type RateLimiterConfig } from './config.ts';
import { parseRate, type Rate } from './rate.ts';
import type { Budget } from './store.ts';

const PLAIN_SEGMENT = /^[\w.@|/+-]{1,100}$/;

/** A bounded name that holds no colon or brace, and that no other text has. */
export function keySegment(text: string): string {
  // As JSON, lone surrogates stay distinct.
  return PLAIN_SEGMENT.test(text) ? text : `#${hash('sha256', JSON.stringify(text), 'base64url')}`;
}

export function userOf(global: GlobalContext): string {
  return global.user?.trim() || 'anonymous';
}

export interface Target {
  /** What `by_tool` is matched against. */
  name?: string;
  /** The upstream of a tool call. */
  server?: string;
}

/** Makes the function that lists a call's budgets, in the order user, user on the server, tenant, tool. */
export function budgetPlanner(
  config: RateLimiterConfig,
): (global: GlobalContext, target: Target) => Budget[] {
  const byUser = rateOf(config.by_user);
  const byServer = rateOf(config.by_user_per_server);
  const byTenant = rateOf(config.by_tenant);
  const byTool = new Map<string, Budget>();
  for (const [written, text] of Object.entries(config.by_tool ?? {})) {
    const name = toolName(written);
    const rate = parseRate(text);
    if (rate) byTool.set(name, { key: `tool:${keySegment(name)}`, rate });
  }

  return (global, { name, server }) => {
    const budgets: Budget[] = [];
    const user = `user:${keySegment(userOf(global))}`;
    if (byUser) budgets.push({ key: user, rate: byUser });
    if (byServer && server) budgets.push({ key: `${user}:server:${keySegment(server)}`, rate: byServer });
    if (byTenant && global.tenantId) budgets.push({ key: 'tenant', rate: byTenant });

    const tool = byTool.size > 0 && name !== undefined && (byTool.get(name) ?? byTool.get(toolName(name)));
    if (tool) budgets.push(tool);
    return budgets;
  };
}

function rateOf(text: string | null | undefined): Rate | undefined {
  return text ? parseRate(text) : undefined;
}
