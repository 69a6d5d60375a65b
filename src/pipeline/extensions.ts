import type { Capability } from '../api/fields/hooks.ts';
import type { JsonObject } from '../util/json.ts';
import type { Headers } from './payloads.ts';
import { copyJson, sameJson } from './values.ts';

export interface Subject {
  id: string;
  type?: string;
  roles?: string[];
  teams?: string[];
  permissions?: string[];
  claims?: JsonObject;
}

export interface SecurityExtension {
  subject?: Subject;
  labels?: string[];
  objects?: JsonObject;
  data?: JsonObject;
  classification?: string;
}

/** What is known of a call beside its payload. The slots are CPEX's. */
export interface Extensions {
  request?: JsonObject;
  provenance?: JsonObject;
  completion?: JsonObject;
  llm?: JsonObject;
  framework?: JsonObject;
  mcp?: JsonObject;
  meta?: JsonObject;
  agent?: JsonObject;
  http?: { headers: Headers };
  security?: SecurityExtension;
  delegation?: { chain: JsonObject[] };
  custom?: JsonObject;
}

type Capabilities = readonly Capability[];

const SUBJECT_PARTS = ['roles', 'teams', 'permissions', 'claims'] as const;

function hasAny(held: Capabilities, ...wanted: Capability[]): boolean {
  return wanted.some((capability) => held.includes(capability));
}

/** A copy of what a plugin may read. */
export function visibleExtensions(extensions: Extensions, held: Capabilities): Extensions {
  const view = copyJson(extensions);
  if (!hasAny(held, 'read_agent')) delete view.agent;
  if (!hasAny(held, 'read_headers', 'write_headers')) delete view.http;
  if (!hasAny(held, 'read_delegation', 'append_delegation')) delete view.delegation;
  if (view.security !== undefined) hideSecurity(view.security, held);
  return view;
}

function hideSecurity(security: SecurityExtension, held: Capabilities): void {
  if (!hasAny(held, 'read_labels', 'append_labels')) delete security.labels;
  const hidden = SUBJECT_PARTS.filter((part) => !hasAny(held, `read_${part}`));
  if (hidden.length === SUBJECT_PARTS.length && !hasAny(held, 'read_subject')) delete security.subject;
  for (const part of hidden) delete security.subject?.[part];
}

/** Takes from `written` what the plugin may write: labels and delegation only grow, and `custom` is free. */
export function writeExtensions(current: Extensions, written: Extensions, held: Capabilities): Extensions {
  const next = { ...current };
  if (written.custom !== undefined) next.custom = written.custom;
  if (written.http !== undefined && hasAny(held, 'write_headers')) next.http = written.http;

  const labels = written.security?.labels;
  if (labels !== undefined && hasAny(held, 'append_labels')) {
    const grown = new Set([...(current.security?.labels ?? []), ...labels]);
    next.security = { ...current.security, labels: [...grown] };
  }

  const chain = written.delegation?.chain;
  if (chain !== undefined && hasAny(held, 'append_delegation')) {
    const earlier = current.delegation?.chain ?? [];
    if (sameJson(earlier, chain.slice(0, earlier.length))) next.delegation = { chain };
  }
  return next;
}

/** The headers that are new in `after`, or have another value. */
export function changedHeaders(before: Extensions, after: Extensions): Headers {
  const entries = Object.entries(after.http?.headers ?? {});
  return Object.fromEntries(entries.filter(([name, value]) => before.http?.headers[name] !== value));
}

/** Whether `written` asks for something that `kept` does not hold. */
export function lostWrites(written: Extensions, kept: Extensions, held: Capabilities): boolean {
  const view = visibleExtensions(kept, held);
  const { security: { labels = [], ...security } = {}, ...slots } = written;
  const differs = (asked: JsonObject, actual: JsonObject): boolean =>
    Object.entries(asked).some(([key, value]) => !sameJson(value, actual[key]));
  return (
    differs(slots, { ...view }) ||
    differs(security, { ...view.security }) ||
    labels.some((label) => !view.security?.labels?.includes(label))
  );
}
