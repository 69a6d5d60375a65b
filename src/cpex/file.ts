import { randomUUID } from 'node:crypto';
import { isPair, isScalar, isSeq, visit, type Scalar } from 'yaml';
import { cpexConfig, type CpexConfig } from './config.ts';
import { FileError } from '../util/decode.ts';
import { evaluateTemplate, type Evaluated } from './env-template.ts';
import { messageOf } from '../util/errors.ts';
import type { Environment } from '../api/fields/pipeline-settings.ts';
import { check, formatPath, type FieldPath, type Problem } from '../util/problems.ts';
import { parseDocuments, type YamlDocument } from '../manifests/yaml/documents.ts';
import { keyText } from '../manifests/yaml/ambiguities.ts';

/** A value of the file that came from the environment. */
export interface TemplatedValue {
  path: FieldPath;
  variables: string[];
  /** One of its expressions had neither a variable that is set nor a default, and became empty. */
  isUnset: boolean;
}

export interface FileProblem extends Problem {
  line: number;
}

export type CpexFile =
  | { ok: true; config: CpexConfig; templated: TemplatedValue[]; lineOf(path: FieldPath): number }
  | { ok: false; problems: FileProblem[] };

const EXPRESSION = /\{\{((?:(?!\{\{|\}\}).)*)\}\}/g;
const STATEMENT = /\{%-?\s*(if|for|set|include|raw|macro)\b/;

/**
 * Reads the text of a CPEX or ContextForge config. Templates are filled in after the YAML is parsed, so a
 * variable's value stays one value, whatever characters it holds.
 */
export function readCpexFile(text: string, env: Environment): CpexFile {
  const statementAt = text.split('\n').findIndex((line) => STATEMENT.test(line));
  if (statementAt >= 0) {
    const message = 'Jinja statements are not supported. Render the file first, or use {{ env.NAME }}.';
    return refused(statementAt + 1, message);
  }

  const templates = new Templates(env);
  let documents: YamlDocument[];
  try {
    documents = parseDocuments(templates.mask(text), 'python', (document) => {
      visit(document, { Scalar: (_key, scalar, ancestors) => templates.fill(scalar, ancestors) });
    });
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    return refused(error.line, error.message);
  }
  const [document, second] = documents;
  if (second) return refused(second.lineOf([]), 'A second document starts here. Keep one in this file.');

  const lineOf = (path: FieldPath): number => document?.lineOf(path) ?? 1;
  const failed = (problems: Problem[]): CpexFile => ({
    ok: false,
    problems: problems.map((problem) => ({ ...problem, line: lineOf(problem.path) })),
  });
  if (templates.problems.length > 0) return failed(templates.problems);
  const checked = check(cpexConfig, document?.value ?? {});
  if (!checked.ok) return failed(checked.problems);
  return { ok: true, config: checked.value, templated: templates.values, lineOf };
}

function refused(line: number, message: string): CpexFile {
  return { ok: false, problems: [{ path: [], line, message }] };
}

export function formatFileProblem(file: string, { line, path, message }: FileProblem): string {
  return `${file}:${line}: ${path.length > 0 ? `${formatPath(path)}: ` : ''}${message}`;
}

class Templates {
  readonly values: TemplatedValue[] = [];
  readonly problems: Problem[] = [];
  readonly #env: Environment;
  readonly #expressions: string[] = [];
  readonly #marker = `t${randomUUID().slice(0, 8)}x`;

  constructor(env: Environment) {
    this.#env = env;
  }

  /** Puts a plain word in place of each expression, since an unquoted `{{` is not valid YAML. */
  mask(text: string): string {
    return text.replaceAll(EXPRESSION, (_whole, expression: string) => {
      return `${this.#marker}${this.#expressions.push(expression) - 1}x`;
    });
  }

  fill(scalar: Scalar, ancestors: readonly unknown[]): void {
    if (typeof scalar.value !== 'string' || !scalar.value.includes(this.#marker)) return;
    const path = pathOf([...ancestors, scalar]);
    const parts: Evaluated[] = [];
    const text = scalar.value.replaceAll(
      new RegExp(`${this.#marker}(\\d+)x`, 'g'),
      (_whole, index: string) => {
        const part = this.#evaluate(this.#expressions[Number(index)] ?? '', path);
        parts.push(part);
        return part.text;
      },
    );
    scalar.source = text;
    scalar.value = scalar.type === 'PLAIN' ? typed(text) : text;

    const variables = parts.flatMap((part) => part.variables);
    if (variables.length > 0)
      this.values.push({ path, variables, isUnset: parts.some((part) => part.isUnset) });
  }

  #evaluate(expression: string, path: FieldPath): Evaluated {
    try {
      return evaluateTemplate(expression, this.#env);
    } catch (error) {
      // Braces that do not read the environment are a plugin's own, such as a webhook's message template.
      if (/\benv\b/.test(expression)) {
        this.problems.push({ path, message: `Cannot evaluate {{${expression}}}. ${messageOf(error)}` });
      }
      return { text: `{{${expression}}}`, variables: [], isUnset: false };
    }
  }
}

function pathOf(nodes: readonly unknown[]): FieldPath {
  return nodes.flatMap((node, depth): FieldPath => {
    if (isPair(node) && isScalar(node.key)) return [keyText(node.key)];
    return isSeq(node) ? [node.items.indexOf(nodes[depth + 1])] : [];
  });
}

/** An unquoted value may be a number or a boolean, but never a list or a map. */
function typed(text: string): unknown {
  if (text === '') return null;
  if (/^(true|yes|on)$/i.test(text)) return true;
  if (/^(false|no|off)$/i.test(text)) return false;
  return /^-?(0|[1-9]\d{0,14})(\.\d+)?$/.test(text) ? Number(text) : text;
}
