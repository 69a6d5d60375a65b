import { Environment } from '@marcbachmann/cel-js';
import { Evaluation } from './evaluation.ts';
import { domainOf, hostOf, inCidr, inDomain, isAddress } from './helpers/hosts.ts';
import { isUnder } from './helpers/paths.ts';
import { localTime, shiftedTo } from './helpers/time.ts';
import { registerMethods } from './macros.ts';

const TIMESTAMP = 'google.protobuf.Timestamp';

type Helper = (...operands: never[]) => unknown;

/** `sample` is a sound first operand, with which a second one that is written out can be tried in advance. */
export const HELPERS = new Map<string, { signature: string; run: Helper; sample?: unknown }>([
  ['isUnder', { signature: '(string, string): bool', run: isUnder }],
  ['hostOf', { signature: '(string): string', run: hostOf }],
  ['domainOf', { signature: '(string): string', run: domainOf }],
  ['isAddress', { signature: '(string): bool', run: isAddress }],
  ['inDomain', { signature: '(string, string): bool', run: inDomain, sample: 'example.com' }],
  ['inCidr', { signature: '(string, string): bool', run: inCidr, sample: '192.0.2.1' }],
  ['localTime', { signature: `(${TIMESTAMP}, string): string`, run: localTime, sample: new Date(0) }],
]);

const ARITHMETIC: Record<string, (a: number, b: number) => number> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
};

const SYNC = { async: false };

function withHelpers(environment: Environment): Environment {
  for (const [name, { signature, run }] of HELPERS) environment.registerFunction(name + signature, run, SYNC);
  // A JSON number is a double, and `args.amount * 100` should not have to be written with `100.0`.
  for (const [operator, apply] of Object.entries(ARITHMETIC)) {
    const pairs = ['double int', 'int double', ...(operator === '%' ? ['double double'] : [])];
    for (const pair of pairs) {
      const signature = `${pair.replace(' ', ` ${operator} `)}: double`;
      environment.registerOperator(signature, (a: unknown, b: unknown) => apply(Number(a), Number(b)));
    }
  }
  return environment;
}

/** What an expression is checked against, as its author wrote it. */
function forChecking(): Environment {
  const names = 'list<string>';
  const annotations = {
    readOnlyHint: 'bool',
    destructiveHint: 'bool',
    idempotentHint: 'bool',
    openWorldHint: 'bool',
  };
  const caller = {
    user: 'string',
    tenant: 'string',
    groups: names,
    scopes: names,
    claims: 'map<string, dyn>',
  };
  return withHelpers(new Environment({ homogeneousAggregateLiterals: false, limits: { maxDepth: 40 } }))
    .registerVariable({ name: 'caller', schema: caller })
    .registerVariable({ name: 'tool', schema: { name: 'string', upstream: 'string', annotations } })
    .registerVariable('kind', 'string')
    .registerVariable('args', 'map<string, dyn>')
    .registerVariable('labels', names)
    .registerVariable('now', TIMESTAMP);
}

/** What it runs in, once it is instrumented. */
function forRunning(): Environment {
  const environment = withHelpers(
    new Environment({ homogeneousAggregateLiterals: false, limits: { maxDepth: 2000 } }),
  ).registerFunction(`shiftedTo(${TIMESTAMP}, string): ${TIMESTAMP}`, shiftedTo, SYNC);
  registerMethods(environment, Evaluation.prototype);
  return environment;
}

let built: { checking: Environment; running: Environment } | undefined;

/** They are built on first use, since most gateways have no rules. */
export function environments(): { checking: Environment; running: Environment } {
  return (built ??= { checking: forChecking(), running: forRunning() });
}
