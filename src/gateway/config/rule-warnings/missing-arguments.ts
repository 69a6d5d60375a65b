import type { RuleTarget } from '../../../pipeline/rules.ts';
import type { Expression } from '../../../plugins/builtins/rules/expression/expression.ts';
import { argumentsReached } from '../../../plugins/builtins/rules/expression/foresight.ts';
import { lacks } from '../../../plugins/builtins/rules/tool-schema.ts';
import { variablesOf } from '../../../plugins/builtins/rules/variables.ts';
import { shownName } from './listed-tools.ts';

const MOST_NAMED = 5;
const NO_CALLER = { groups: [], scopes: [] };

/** An expression may pick its arguments by the tool, as in `tool.name == "a" && args.x > 1`. */
function readOn(expression: Expression, target: RuleTarget): ReadonlySet<string> {
  const { variables, argumentNames } = expression.reads;
  if (!variables.has('tool') && !variables.has('kind')) return argumentNames;
  const known = variablesOf({ caller: NO_CALLER, target });
  return argumentsReached(expression, (name) => (name === 'caller' ? undefined : known(name)));
}

function listOf(tools: readonly RuleTarget[]): string {
  const more = tools.length > MOST_NAMED ? ` and ${tools.length - MOST_NAMED} more` : '';
  return (
    tools
      .slice(0, MOST_NAMED)
      .map(({ name }) => shownName(name))
      .join(', ') + more
  );
}

/** A message for each argument that the expression reads and that some of its rule's tools lack. */
export function missingArguments(expression: Expression, tools: readonly RuleTarget[]): string[] {
  const { argumentNames, optionalNames } = expression.reads;
  return [...argumentNames].flatMap((name) => {
    const isOptional = optionalNames.has(name);
    if (isOptional && !tools.every((tool) => lacks(tool, name))) return [];
    const lacking = tools.filter((tool) => lacks(tool, name) && readOn(expression, tool).has(name));
    if (lacking.length === 0) return [];
    return isOptional
      ? `It asks for the argument "${name}", which none of its tools has: ${listOf(lacking)}. Check the name.`
      : `It reads the argument "${name}", which these tools lack: ${listOf(lacking)}. A call is denied when the rule needs it. Narrow tools, and give these a rule of their own. With has(), the rule would not check them.`;
  });
}
