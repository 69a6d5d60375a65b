// A lint rule that holds each folder of src to its row of the table below.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';

/**
 * What each folder may import besides itself and `util`: whole folders, or parts of them. A row may name only rows above
 * it, so folders cannot form a cycle.
 */
const MAY_IMPORT: Record<string, string[]> = {
  util: [],
  kube: [],
  scaffold: [],
  api: [],
  manifests: ['api'],
  cpex: ['api', 'manifests'],
  net: ['api'],
  pipeline: ['api'],
  mcp: ['net'],
  sidecar: ['api', 'net'],
  services: ['api', 'net'],
  plugins: ['api', 'manifests/narrowing', 'cpex', 'net', 'mcp', 'pipeline', 'services/contract.ts'],
  rest: ['api', 'plugins/builtins/schema-guard'],
  import: ['api', 'manifests', 'cpex', 'plugins/builtins', 'plugins/modules/policy.ts', 'rest'],
  // Config schemas and pure checks, but nothing that runs a user's code.
  compile: [
    'api',
    'manifests',
    'cpex',
    'plugins/builtins',
    'plugins/modules/dependencies.ts',
    'plugins/modules/glob.ts',
    'rest',
  ],
  certs: ['api', 'manifests', 'cpex', 'net', 'compile'],
  gateway: ['api', 'manifests', 'kube', 'net', 'mcp', 'pipeline', 'services', 'plugins', 'compile', 'rest'],
  console: ['api', 'manifests', 'kube', 'net', 'compile', 'import', 'rest'],
  operator: [
    'api',
    'manifests',
    'cpex',
    'kube',
    'net/body.ts',
    'compile',
    'console',
    'services/db/connect.ts',
    'services/provision',
  ],
  local: ['api', 'manifests', 'cpex', 'net', 'services', 'plugins/builtins', 'compile', 'gateway', 'console'],
  sdk: ['api', 'cpex', 'net', 'mcp', 'pipeline'],
  library: ['api', 'cpex', 'pipeline', 'plugins', 'compile', 'gateway', 'local', 'sdk'],
};

/** The parts of the larger folders, from the lowest up. A part may import only those before it. */
const LAYERS: Record<string, string[]> = {
  gateway: [
    'call-error.ts',
    'target.ts',
    'state',
    'telemetry',
    'auth',
    'upstreams',
    'config',
    'rules',
    'call',
    'inbound',
    'inspection',
    'server',
    'workers',
  ],
  plugins: [
    'describe-failure.ts',
    'running-plugin.ts',
    'builtins',
    'external',
    'start.ts',
    'runner',
    'sandbox',
    'modules',
    'instances.ts',
    'placed-plugin.ts',
    'plugin-table.ts',
    'trial-links.ts',
    'plugin-set.ts',
  ],
  operator: [
    'outcome.ts',
    'rotation.ts',
    'pod-status.ts',
    'children',
    'cluster',
    'child-health.ts',
    'status.ts',
    'rollout',
    'reconcilers',
    'metrics.ts',
    'wiring.ts',
    'controller.ts',
    'console.ts',
    'operator.ts',
  ],
};
const ENTRY_POINTS = ['cli', 'index.ts'];
const SOURCE = join(import.meta.dirname, '..', 'src');
const TABLE = 'scripts/import-rule.ts';

function folderOf(path: string): string {
  return path.split('/')[0] ?? '';
}

function inSource(file: string): string {
  return relative(SOURCE, file).replaceAll(sep, '/');
}

function layerProblem(file: string, target: string): string | undefined {
  const [folder = '', from = ''] = file.split('/');
  const [, to = ''] = target.split('/');
  const layers = LAYERS[folder];
  if (layers === undefined || from === to) return undefined;
  const unlisted = [from, to].find((part) => !layers.includes(part));
  if (unlisted !== undefined) return `Give ${folder}/${unlisted} a place among the layers in ${TABLE}.`;
  const isBelow = layers.indexOf(to) < layers.indexOf(from);
  return isBelow ? undefined : `${folder}/${from} may not import ${folder}/${to}, which lies above it.`;
}

/** Why `file` may not import `specifier`, if it may not. */
export function importProblem(file: string, specifier: string, table = MAY_IMPORT): string | undefined {
  if (folderOf(specifier) === 'hookgate')
    return "Import our own files by path: the package's name leads to dist.";
  if (!specifier.startsWith('.')) return undefined;
  const target = inSource(join(dirname(file), specifier));
  const [from, to] = [folderOf(inSource(file)), folderOf(target)];
  if (to === '..')
    return 'src may import nothing from outside it: the package holds only what is built from it.';
  if (from === to) return layerProblem(inSource(file), target);
  if (to === 'util' || ENTRY_POINTS.includes(from)) return undefined;

  const allowed = table[from];
  if (allowed === undefined) return `Give src/${from} a row in ${TABLE}.`;
  if (!allowed.some((part) => `${target}/`.startsWith(`${part}/`)))
    return `src/${from} may import ${allowed.join(', ') || 'only util'}.`;

  const rows = Object.keys(table);
  const isAbove = rows.slice(0, rows.indexOf(from)).includes(to);
  return isAbove ? undefined : `${to} must be above ${from} in ${TABLE}, or the two could form a cycle.`;
}

const RELATIVE_IMPORT = /\b(?:from |import |import\()\s*'(\.[^']*\.ts)'/g;
const importsByFile = new Map<string, string[]>();

function importsOf(file: string): string[] {
  let imports = importsByFile.get(file);
  if (imports === undefined) {
    const text = existsSync(file) ? readFileSync(file, 'utf8') : '';
    imports = Array.from(text.matchAll(RELATIVE_IMPORT), ([, path = '']) => join(dirname(file), path));
    importsByFile.set(file, imports);
  }
  return imports;
}

/** `import/no-cycle` follows only import statements. This finds the cycles that pass through an `import()`. */
export function cycleProblem(file: string, specifier: string): string | undefined {
  if (!specifier.startsWith('.')) return undefined;
  const reached = new Set([join(dirname(file), specifier)]);
  // The loop also covers the files that are added while it runs.
  for (const importer of reached) {
    const imports = importsOf(importer);
    if (imports.includes(file))
      return `This closes a cycle: it leads to ${inSource(importer)}, which imports this file.`;
    for (const next of imports) reached.add(next);
  }
  return undefined;
}

interface ImportNode {
  source?: { value?: unknown } | null;
}

interface RuleContext {
  filename: string;
  report(problem: { node: ImportNode; message: string }): void;
}

function create(context: RuleContext): Record<string, (node: ImportNode) => void> {
  function check(node: ImportNode, problemOf = importProblem): void {
    const specifier = node.source?.value;
    const message = typeof specifier === 'string' ? problemOf(context.filename, specifier) : undefined;
    if (message !== undefined) context.report({ node, message });
  }
  function checkInline(node: ImportNode): void {
    check(node);
    check(node, cycleProblem);
  }
  return {
    ImportDeclaration: check,
    ImportExpression: checkInline,
    TSImportType: checkInline,
    ExportNamedDeclaration: check,
    ExportAllDeclaration: check,
  };
}

export default { meta: { name: 'hookgate' }, rules: { imports: { create } } };
