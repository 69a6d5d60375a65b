import type { FromSecret } from '../../api/fields/common.ts';
import {
  MAX_DESCRIPTION_LENGTH,
  MAX_REST_TOOLS,
  restTool,
  type RestTool,
} from '../../api/fields/rest-tool.ts';
import { API_VERSION } from '../../api/resource.ts';
import { MAX_SLOT_BYTES } from '../../api/shards.ts';
import { checkRestTool } from '../../rest/tool-checks.ts';
import { isJsonObject, jsonBytes, type JsonObject } from '../../util/json.ts';
import { check, formatProblem, type FieldPath, type Problem } from '../../util/problems.ts';
import type { Imported, ImportOptions, Remark, Source } from '../format.ts';
import { ImportNotes } from '../notes.ts';
import type { NeededSecret, SecretOrigin } from '../secrets.ts';

/** Leaves room for the rest of the Gateway, and for the values of its Secrets. */
export const MAX_TOOLS_BYTES = MAX_SLOT_BYTES - 32 * 1024;

/** A REST tool that is being converted from another format. */
export class ToolDraft extends ImportNotes {
  readonly name: string;
  /** Where it is in the file. The paths of its notes start there. */
  readonly at: FieldPath;
  /** Those that are undefined or empty are left out. */
  readonly fields: { [Key in keyof RestTool]?: unknown } = {};
  readonly headers: NonNullable<RestTool['headers']> = [];
  readonly query: NonNullable<RestTool['query']> = [];
  readonly secret: NeededSecret;
  /** The credentials that came with it, by their key in the Secret. An import never prints them. */
  readonly secretValues = new Map<string, string>();
  /** Nothing that was in force is lost if it is left out. */
  isSwitchedOff = false;

  constructor(name: string, at: FieldPath, secretName: string) {
    super();
    this.name = name;
    this.at = at;
    this.secret = { name: secretName, origins: new Map() };
  }

  /** `hint` tells the user what to put in the Secret. */
  credential(label: string, hint: string, value?: unknown): FromSecret {
    const key = label.replaceAll(/[^\w.-]+/g, '-').replace(/^\.+/, '') || 'value';
    this.secret.origins.set(key, { hint });
    if (typeof value === 'string' && value !== '') this.secretValues.set(key, value);
    return { secretKeyRef: { name: this.secret.name, key } };
  }

  describe(description: string): void {
    if (description.length > MAX_DESCRIPTION_LENGTH) {
      this.warn(['description'], `Cut to ${MAX_DESCRIPTION_LENGTH} characters.`);
    }
    this.fields.description = description.slice(0, MAX_DESCRIPTION_LENGTH).toWellFormed();
  }
}

function isEmpty(value: unknown): boolean {
  if (Array.isArray(value) || isJsonObject(value)) return Object.keys(value).length === 0;
  return value === undefined || value === null || value === '';
}

export function toolOf({ name, fields, headers, query }: ToolDraft): JsonObject {
  const all = { name, ...fields, headers, query };
  const keys = Object.keys(restTool.shape) as (keyof RestTool)[];
  return Object.fromEntries(keys.filter((key) => !isEmpty(all[key])).map((key) => [key, all[key]]));
}

/** Holds the tool to the checks of `validate`. */
export function review(draft: ToolDraft, tool: JsonObject): void {
  const checked = check(restTool, tool);
  const problems = checked.ok ? checkRestTool(checked.value) : checked.problems;
  for (const problem of problems) {
    const message = formatProblem(problem);
    if ('severity' in problem && problem.severity === 'warning') draft.warn([], message);
    else draft.refuse([], message);
  }
}

export function fitOneGateway(drafts: readonly ToolDraft[]): boolean {
  return drafts.reduce((bytes, draft) => bytes + jsonBytes(toolOf(draft)), 0) <= MAX_TOOLS_BYTES;
}

function acceptedTools(drafts: readonly ToolDraft[]): JsonObject[] {
  const tools = new Map<string, JsonObject>();
  let bytes = 0;
  for (const draft of drafts.filter(({ refusals }) => refusals.length === 0)) {
    const tool = toolOf(draft);
    const size = jsonBytes(tool);
    if (tools.has(draft.name)) draft.refuse([], 'An earlier tool has the same name.');
    else if (tools.size < MAX_REST_TOOLS && bytes + size <= MAX_TOOLS_BYTES) review(draft, tool);
    else
      draft.refuse(
        [],
        'The Gateway has no room left for it. Import a file with only the tools that you need.',
      );
    if (draft.refusals.length > 0) continue;
    tools.set(draft.name, tool);
    bytes += size;
  }
  return [...tools.values()];
}

function remarksOf({ name, at, refusals, warnings, isSwitchedOff }: ToolDraft, source: Source): Remark[] {
  const isRefused = refusals.length > 0;
  return (isRefused ? refusals : warnings).map(({ path: within, message }) => {
    const path = [...at, ...within];
    return {
      severity: isRefused && !isSwitchedOff ? 'error' : 'warning',
      line: source.lineOf(path),
      path,
      message: isRefused ? `${JSON.stringify(name)} was not imported. ${message}` : message,
    };
  });
}

function secretsOf(drafts: readonly ToolDraft[]): NeededSecret[] {
  const used = drafts.filter(({ refusals, secret }) => refusals.length === 0 && secret.origins.size > 0);
  return [...Map.groupBy(used, ({ secret }) => secret.name)].map(([name, sharers]) => ({
    name,
    origins: new Map<string, SecretOrigin>(sharers.flatMap(({ secret }) => [...secret.origins])),
  }));
}

/** A Gateway with the tools that pass, closed to all but one API key. `notes` are about the whole file. */
export function gatewayOf(
  drafts: readonly ToolDraft[],
  notes: readonly Problem[],
  source: Source,
  { gateway }: ImportOptions,
): Imported {
  const restTools = acceptedTools(drafts);
  const remark = (severity: Remark['severity'], problem: Problem): Remark => {
    return { severity, line: source.lineOf(problem.path), ...problem };
  };
  const remarks = [
    ...notes.map((note) => remark('warning', note)),
    ...drafts.flatMap((draft) => remarksOf(draft, source)),
  ];
  if (source.documentCount > 1) {
    remarks.push(
      remark('error', { path: [], message: 'Only the first document was read. Import each by itself.' }),
    );
  }
  if (drafts.length === 0)
    remarks.push(remark('warning', { path: [], message: 'There is no tool to import.' }));
  if (restTools.length === 0) return { documents: [], secrets: [], remarks };

  const message = `This is a whole Gateway. If "${gateway}" exists already, copy spec.restTools into it instead.`;
  const key = { name: `${gateway}-api-key`, key: 'key' };
  const spec = { auth: { apiKeys: [{ user: 'client', secretKeyRef: key }] }, restTools };
  return {
    documents: [{ apiVersion: API_VERSION, kind: 'Gateway', metadata: { name: gateway }, spec }],
    remarks: [...remarks, remark('warning', { path: [], message })],
    secrets: [
      { name: key.name, origins: new Map([[key.key, { hint: 'a new random key for callers' }]]) },
      ...secretsOf(drafts),
    ],
  };
}
