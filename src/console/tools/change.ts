import { randomBytes } from 'node:crypto';
import { MAX_REST_TOOLS } from '../../api/fields/rest-tool.ts';
import { secretUses } from '../../compile/secret-refs.ts';
import { resourceNamer } from '../../import/names.ts';
import { MAX_TOOLS_BYTES } from '../../import/rest/draft.ts';
import { createSecretCommand } from '../../import/secrets.ts';
import type { ObjectName } from '../../kube/objects.ts';
import { printYaml } from '../../manifests/yaml/print.ts';
import { jsonBytes } from '../../util/json.ts';
import type { StoredTool, ToolChange } from '../access.ts';
import { ApiError } from '../failure.ts';
import type { EditedTool } from './edit.ts';

const OUR_SECRET_NAME = /-console-[0-9a-f]{8}$/;

/** Each write of credentials gets a new Secret, so that they change in one step with the tool. */
export function newSecretName(gateway: ObjectName): string {
  return `${resourceNamer('gateway')(gateway.name)}-console-${randomBytes(4).toString('hex')}`;
}

export function toolsAfter(
  tools: readonly StoredTool[],
  change: Pick<ToolChange, 'index' | 'tool'>,
): StoredTool[] {
  return change.tool ? tools.toSpliced(change.index, 1, change.tool) : tools.toSpliced(change.index, 1);
}

function secretNamesIn(tools: readonly StoredTool[]): Set<string> {
  return new Set(secretUses(tools).map(({ ref }) => ref.name));
}

/** With no `edited`, the tool at `index` is removed. */
export function planChange(
  tools: readonly StoredTool[],
  index: number,
  edited: EditedTool | undefined,
  secretName: string,
): ToolChange {
  const { tool, secretValues: values = {} } = edited ?? {};
  if (tools.some(({ name }, other) => name === tool?.name && other !== index))
    throw new ApiError(409, `A tool named "${tool?.name}" already exists. Choose another name.`);

  const after = toolsAfter(tools, { index, tool });
  if (tool && (after.length > MAX_REST_TOOLS || jsonBytes(after) > MAX_TOOLS_BYTES))
    throw new ApiError(422, 'The Gateway has no room for this tool. Remove others, or use another Gateway.');

  const released = secretNamesIn(tools).difference(secretNamesIn(after));
  return {
    index,
    tool,
    secret: Object.keys(values).length > 0 ? { name: secretName, values } : undefined,
    unusedSecrets: [...released].filter((name) => OUR_SECRET_NAME.test(name)),
  };
}

/** The answer where the console may not write: the change as YAML, with no credential in it. */
export function toCommit(
  why: string,
  { namespace }: ObjectName,
  tools: readonly StoredTool[],
  change: ToolChange,
): ApiError {
  const detail = `${why} Nothing was written. Put this in the place of its spec.restTools.`;
  const yaml = printYaml({ spec: { restTools: toolsAfter(tools, change) } });
  const { secret } = change;
  const origins = new Map(Object.keys(secret?.values ?? {}).map((key) => [key, { hint: 'its value' }]));
  const command = secret && `${createSecretCommand({ ...secret, origins })} --namespace=${namespace}`;
  return new ApiError(409, detail, { yaml, command });
}
