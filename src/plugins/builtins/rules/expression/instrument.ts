// The library bounds no cost, backtracks on patterns and compares across types. It cannot be told otherwise, so an
// expression is written out again with calls to `Evaluation` in those places.
import type { ASTNode } from '@marcbachmann/cel-js';
import { RE2JS } from 're2js';
import { messageOf } from '../../../../util/errors.ts';
import { CHARACTERS_PER_UNIT } from './budget.ts';
import { HELPERS } from './environments.ts';
import { ExpressionError } from './errors.ts';
import { LONGEST_SOUGHT, VARIABLES, type Variable } from './evaluation.ts';
import { localTime } from './helpers/time.ts';
import { RUN } from './macros.ts';

const LOOPS = new Set(['all', 'exists', 'exists_one', 'map', 'filter']);
/** Their cost is not linear in their operands. */
const UNBOUNDED = new Set(['join', 'lastIndexOf', 'json']);
const SEARCHES = new Set(['contains', 'indexOf', 'split']);
/** The variable that holds what one of those looks for. */
const SOUGHT = '_sought';
/** `&&` and `||` go on after a failure, for which the library reads through the source to word its message. */
const UNITS_PER_FAILURE = 10;
const SOURCE_PER_UNIT = 100;
const MAX_PATTERN_SIZE = 2000;
const MAX_DURATION_LENGTH = 64;

/** What an expression reads. */
export interface Reads {
  variables: Set<Variable>;
  /** The arguments and the labels that it names outright. */
  argumentNames: Set<string>;
  labelNames: Set<string>;
  /** The arguments of which it asks whether they are there. */
  optionalNames: Set<string>;
  annotations: boolean;
  /** The texts with which it compares `tool.name` and `tool.upstream`. */
  toolNames: Set<string>;
  upstreamNames: Set<string>;
}

function textOf(node: ASTNode | undefined): string | undefined {
  return node?.op === 'value' && typeof node.args === 'string' ? node.args : undefined;
}

function isVariable(node: ASTNode, name: Variable): boolean {
  return node.op === 'id' && node.args === name;
}

/** The checker knows all its fields. */
function isDeclared(node: ASTNode): boolean {
  return isVariable(node, 'caller') || isVariable(node.op === '.' ? node.args[0] : node, 'tool');
}

function isNull(node: ASTNode): boolean {
  return node.op === 'value' && node.args === null;
}

function writtenOut(node: ASTNode, what: string): string {
  const text = textOf(node);
  if (text === undefined) throw new ExpressionError(`Write ${what} out, as a text in quotes.`, node.start);
  return text;
}

/** Reports what `attempt` throws as a mistake at `node`. */
function tryAt<Value>(node: ASTNode, attempt: () => Value): Value {
  try {
    return attempt();
  } catch (error) {
    throw new ExpressionError(messageOf(error).replace(/^A value/, 'This'), node.start);
  }
}

export class Instrumenter {
  readonly patterns: RE2JS[] = [];
  readonly reads: Reads = {
    variables: new Set(),
    argumentNames: new Set(),
    labelNames: new Set(),
    optionalNames: new Set(),
    annotations: false,
    toolNames: new Set(),
    upstreamNames: new Set(),
  };
  /** Of going once through all that has been printed, in the units of `Budget`. */
  cost = 0;

  print(node: ASTNode): string {
    this.cost += 1;
    switch (node.op) {
      case 'value':
        return `(${node.input.slice(node.start, node.end)})`;
      case 'id':
        return this.#identifier(node.args);
      case '.':
      case '.?':
        return this.#field('field', ...node.args);
      case '[]':
      case '[?]':
        return this.#index(...node.args);
      case 'call':
        return this.#call(...node.args);
      case 'rcall':
        return this.#method(node, ...node.args);
      case 'list':
        return `[${this.#each(node.args)}]`;
      case 'map':
        return `{${node.args.map(([key, item]) => `${this.#operand(key)}: ${this.print(item)}`).join(', ')}}`;
      case '?:':
        return `(${this.print(node.args[0])} ? ${this.print(node.args[1])} : ${this.print(node.args[2])})`;
      case '!_':
      case '-_':
        return `(${node.op.charAt(0)}${this.print(node.args)})`;
      case '&&':
      case '||':
        this.cost += UNITS_PER_FAILURE + Math.floor(node.input.length / SOURCE_PER_UNIT);
        return `(${this.print(node.args[0])} ${node.op} ${this.print(node.args[1])})`;
      case '==':
        return this.#equal(...node.args);
      case '!=':
        return `(!${this.#equal(...node.args)})`;
      case 'in':
        return this.#membership(...node.args);
      default:
        return `(${this.#operand(node.args[0])} ${node.op} ${this.#operand(node.args[1])})`;
    }
  }

  #each(nodes: readonly ASTNode[]): string {
    return nodes.map((node) => this.print(node)).join(', ');
  }

  #operand(node: ASTNode): string {
    if (node.op !== 'value') return `${RUN}_operand(${this.print(node)})`;
    this.cost += Math.floor((node.end - node.start) / CHARACTERS_PER_UNIT);
    return this.print(node);
  }

  #operands(nodes: readonly ASTNode[]): string {
    return nodes.map((node) => this.#operand(node)).join(', ');
  }

  #identifier(name: string): string {
    const variable = VARIABLES.find((each) => each === name);
    if (variable === undefined) return name;
    this.reads.variables.add(variable);
    return `${RUN}_variable("${variable}")`;
  }

  #field(method: 'field' | 'hasField', owner: ASTNode, name: string): string {
    if (isVariable(owner, 'args')) this.#noteArgument(name, method === 'hasField');
    if (isVariable(owner, 'tool') && name === 'annotations') this.reads.annotations = true;
    const getter = method === 'field' && isDeclared(owner) ? 'declaredField' : method;
    return `${RUN}_${getter}(${this.print(owner)}, ${JSON.stringify(name)})`;
  }

  #noteArgument(name: string, isOptional: boolean): void {
    this.reads.argumentNames.add(name);
    if (isOptional) this.reads.optionalNames.add(name);
  }

  #index(owner: ASTNode, key: ASTNode): string {
    const name = textOf(key);
    return name === undefined ? `${RUN}_at(${this.#each([owner, key])})` : this.#field('field', owner, name);
  }

  #noteComparison(field: ASTNode, values: readonly ASTNode[]): void {
    if (field.op !== '.' || !isVariable(field.args[0], 'tool')) return;
    for (const text of values.flatMap((value) => textOf(value) ?? [])) {
      if (field.args[1] === 'name') this.reads.toolNames.add(text);
      if (field.args[1] === 'upstream') this.reads.upstreamNames.add(text);
    }
  }

  #equal(left: ASTNode, right: ASTNode): string {
    this.#noteComparison(left, [right]);
    this.#noteComparison(right, [left]);
    if (isNull(left) || isNull(right)) return `${RUN}_isNull(${this.print(isNull(left) ? right : left)})`;
    return `${RUN}_equal(${this.#each([left, right])})`;
  }

  #membership(item: ASTNode, collection: ASTNode): string {
    const name = textOf(item);
    if (name !== undefined && isVariable(collection, 'labels')) this.reads.labelNames.add(name);
    if (name !== undefined && isVariable(collection, 'args')) this.#noteArgument(name, true);
    if (collection.op === 'list') this.#noteComparison(item, collection.args);
    return `${RUN}_holds(${this.#each([collection, item])})`;
  }

  #call(name: string, operands: ASTNode[]): string {
    const [first, second] = operands;
    if (name === 'has' && first?.op === '.') return this.#field('hasField', ...first.args);
    if (name === 'size' && first) return `${RUN}_size(${this.print(first)})`;
    if (name === 'duration' && first && writtenOut(first, 'the duration').length > MAX_DURATION_LENGTH)
      throw new ExpressionError('The duration is too long. Write it as in "1h30m".', first.start);

    const helper = HELPERS.get(name);
    if (helper === undefined) return `${name}(${this.#operands(operands)})`;
    if (helper.sample !== undefined && second?.op === 'value')
      tryAt(second, () => Reflect.apply(helper.run, undefined, [helper.sample, second.args]) as unknown);
    const printed = operands.map((node) =>
      name === 'localTime' && node === first ? this.print(node) : `${RUN}_parsed(${this.print(node)})`,
    );
    return `${name}(${printed.join(', ')})`;
  }

  #method(node: ASTNode, name: string, receiver: ASTNode, operands: ASTNode[]): string {
    const [first, ...rest] = operands;
    if (UNBOUNDED.has(name))
      throw new ExpressionError(`${name} is not offered, since its cost has no bound.`, node.start);
    if (name === 'size') return `${RUN}_size(${this.print(receiver)})`;
    if (first === undefined) return `${this.#operand(receiver)}.${name}()`;
    if (name === 'bind') return `cel.bind(${this.#newName(first)}, ${this.#each(rest)})`;
    if (LOOPS.has(name)) return this.#loop(name, receiver, first, rest);
    if (name === 'matches') return `${RUN}_search(${this.print(receiver)}, ${this.#patternIndex(first)})`;
    if (name.startsWith('get')) return `${this.#inZone(receiver, first)}.${name}()`;
    const isShort = (textOf(first)?.length ?? Infinity) <= LONGEST_SOUGHT;
    if (SEARCHES.has(name) && !isShort) return this.#search(name, receiver, first, rest);
    // But for `at`, these are methods of text. A known type lets the library find their overload in advance.
    const owner = name === 'at' ? this.#operand(receiver) : `${RUN}_text(${this.print(receiver)})`;
    return `${owner}.${name}(${this.#operands(operands)})`;
  }

  #search(name: string, text: ASTNode, sought: ASTNode, rest: ASTNode[]): string {
    const operands = [SOUGHT, ...rest.map((node) => this.#operand(node))].join(', ');
    const search = `${RUN}_searched(${this.print(text)}, ${SOUGHT}).${name}(${operands})`;
    return `cel.bind(${SOUGHT}, ${this.#operand(sought)}, ${search})`;
  }

  #newName(node: ASTNode): string {
    const name = node.op === 'id' ? node.args : RUN;
    if (![RUN, SOUGHT, ...VARIABLES].includes(name)) return name;
    throw new ExpressionError(`The name ${name} is taken. Choose another.`, node.start);
  }

  #loop(name: string, items: ASTNode, variable: ASTNode, body: ASTNode[]): string {
    const before = this.cost;
    const printed = this.#each(body);
    const cost = this.cost - before;
    return `${RUN}_items(${this.print(items)}, ${cost}).${name}(${this.#newName(variable)}, ${printed})`;
  }

  #patternIndex(node: ASTNode): number {
    const source = writtenOut(node, 'the pattern');
    const pattern = tryAt(node, () => RE2JS.compile(source));
    if (pattern.programSize() > MAX_PATTERN_SIZE)
      throw new ExpressionError('The pattern is too large. Lower its repeat counts.', node.start);
    return this.patterns.push(pattern) - 1;
  }

  /** The library's own conversion is slow, and is an hour off around the process's own change of clocks. */
  #inZone(time: ASTNode, zone: ASTNode): string {
    const name = textOf(zone);
    if (name !== undefined) tryAt(zone, () => localTime(new Date(0), name));
    return `shiftedTo(${this.print(time)}, ${RUN}_parsed(${this.print(zone)}))`;
  }
}
