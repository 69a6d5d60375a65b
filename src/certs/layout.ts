// Where the files lie and what they are named for. The layout is ContextForge's.
import { isIP } from 'node:net';
import { join } from 'node:path';
import type { Role } from './issue.ts';

export interface PairFiles {
  certFile: string;
  keyFile: string;
}

export interface Leaf extends PairFiles {
  role: Role;
  names: string[];
  /** The copy of the CA's certificate beside it. */
  caFile: string;
}

const HOST_NAME = /^(?=.{1,253}$)\w[\w-]*(\.\w[\w-]*)*$/;

export function caFiles(root: string): PairFiles {
  return { certFile: join(root, 'ca', 'ca.crt'), keyFile: join(root, 'ca', 'ca.key') };
}

export function pluginsFolder(root: string): string {
  return join(root, 'plugins');
}

export function leafIn(folder: string, role: Role, names: readonly string[] = []): Leaf {
  return {
    role,
    names: [...new Set(names)],
    certFile: join(folder, `${role}.crt`),
    keyFile: join(folder, `${role}.key`),
    caFile: join(folder, 'ca.crt'),
  };
}

/** Why a certificate cannot have this name, if it cannot. */
export function certificateNameProblem(name: string): string | undefined {
  if (HOST_NAME.test(name) || (isIP(name) !== 0 && !name.includes('%'))) return undefined;
  return `${JSON.stringify(name)} cannot be a name in a certificate. Use letters, digits, "-", "_" and ".".`;
}

function checked(names: readonly string[]): readonly string[] {
  const problem = names.map(certificateNameProblem).find(Boolean);
  if (problem === undefined) return names;
  throw new Error(problem);
}

export function gatewayLeaf(root: string, moreNames: readonly string[] = []): Leaf {
  return leafIn(join(root, 'gateway'), 'client', checked(['mcp-gateway', ...moreNames]));
}

/** The check of its names also keeps the folder inside `root`. */
export function pluginLeaf(root: string, name: string, moreNames: readonly string[] = []): Leaf {
  const names = checked([name, `mcp-plugin-${name}`, 'localhost', '127.0.0.1', ...moreNames]);
  return leafIn(join(pluginsFolder(root), name), 'server', names);
}
