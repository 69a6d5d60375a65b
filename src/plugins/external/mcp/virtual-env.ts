import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rm, symlink } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { inheritedEnvironment } from '../../../util/child-environment.ts';
import { ConnectionError } from '../../../mcp/client/errors.ts';
import type { Environment } from '../../../api/fields/pipeline-settings.ts';

export interface VirtualEnvOptions {
  requirementsFile: string | undefined;
  cwd: string;
  env: Environment;
  signal: AbortSignal;
}

const NAMES_FILES = /^[ \t]*[-.]|\/|\.(whl|zip|gz)\b/m;
const CPEX = 'cpex>=0.1,<0.2';
const DESCRIBE_PYTHON =
  'import sys; print(sys.executable, sys.version); sys.exit(sys.version_info < (3, 11))';

// A package runs its own code as it is built, so pip gets only what it needs to reach an index.
const FOR_PIP = /^(PATH|XDG_\w+|PIP_\w+|\w+_PROXY|SSL_CERT_\w+|REQUESTS_CA_BUNDLE)$/i;

/** Its output is left out of the error, because an index's URL may hold a password. */
async function run(
  command: string[],
  advice: string,
  { cwd, env, signal }: VirtualEnvOptions,
): Promise<string> {
  const [program = '', ...args] = command;
  const allowed = Object.fromEntries(Object.entries(env).filter(([name]) => FOR_PIP.test(name)));
  try {
    return (
      await promisify(execFile)(program, args, {
        cwd,
        env: { ...inheritedEnvironment(), ...allowed },
        signal,
      })
    ).stdout;
  } catch (cause) {
    throw new ConnectionError(`The virtual environment could not be built. ${advice}`, { cause });
  }
}

async function install(folder: string, options: VirtualEnvOptions): Promise<void> {
  const { requirementsFile } = options;
  await run(['python3', '-m', 'venv', folder], "Install Python's venv module.", options);
  const wanted = requirementsFile === undefined ? [CPEX] : [CPEX, '--requirement', requirementsFile];
  const pip = [join(folder, 'bin', 'python'), '-m', 'pip', 'install', '--quiet', '--no-input', ...wanted];
  await run(pip, `To see why, run: pip install '${wanted.join("' '")}'`, options);
}

/** The Python of an environment that has CPEX and the requirements. It is built once for each set of them. */
export async function virtualEnvPython(options: VirtualEnvOptions): Promise<string> {
  const { requirementsFile, cwd, env } = options;
  const interpreter = await run(
    ['python3', '-c', DESCRIBE_PYTHON],
    'Put python3, 3.11 or later, on PATH.',
    options,
  );
  const requirements = requirementsFile === undefined ? '' : await readFile(requirementsFile, 'utf8');
  // Where requirements name files, the same text means something else in another folder.
  const place = NAMES_FILES.test(requirements) ? [cwd, requirementsFile] : [];
  const inputs = [interpreter, CPEX, requirements, ...place];
  const hash = createHash('sha256').update(JSON.stringify(inputs)).digest('hex').slice(0, 32);

  const cache = join(env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'hookgate', 'venvs');
  const python = join(cache, hash, 'bin', 'python');
  if (existsSync(python)) return python;

  // Several workers may build at once, and one may be interrupted. The first to finish gets the name.
  await mkdir(cache, { recursive: true });
  const folder = await mkdtemp(join(cache, `${hash}-`));
  try {
    await install(folder, options);
    await symlink(folder, join(cache, hash));
  } catch (error) {
    await rm(folder, { recursive: true, force: true });
    if (!existsSync(python)) throw error;
  }
  return python;
}
