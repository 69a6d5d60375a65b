import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, globSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { cacheFolder } from './cache.ts';
import { hasProgram } from './programs.ts';
import { pythonWith } from './python.ts';

const FILES = join(import.meta.dirname, 'presidio');
/** spaCy's smallest English model. Its makers do not publish it on PyPI. */
const MODEL = 'spacy-model-en_core_web_sm=3.8.0';

export type TestPresidio = Awaited<ReturnType<typeof startPresidio>>;

/** For `describe.skipIf(!hasPresidio())`. It installs the analyzer too, which would use up a test's whole timeout. */
export function hasPresidio(): boolean {
  const found =
    existsSync(modelFolder()) ||
    hasProgram('micromamba', 'see the installation guide at mamba.readthedocs.io');
  if (found) {
    presidioPython();
    presidioModel();
  }
  return found;
}

/** The Python of an environment that holds the published analyzer. */
export function presidioPython(): string {
  return pythonWith(join(FILES, 'requirements.txt'));
}

function modelFolder(): string {
  return join(cacheFolder('models'), MODEL.replace('=', '-'));
}

/** The folder of the model, from conda-forge. The first call installs it. */
export function presidioModel(): string {
  const folder = modelFolder();
  if (existsSync(folder)) return folder;

  // Test files run side by side, so each unpacks apart, and the first to finish gets the name.
  const own = mkdtempSync(`${folder}-`);
  try {
    const options = ['--yes', '--quiet', '--no-deps', '--override-channels', '--channel', 'conda-forge'];
    execFileSync('micromamba', ['create', ...options, '--prefix', join(own, 'prefix'), MODEL]);
    const [config] = globSync(`${own}/**/config.cfg`);
    if (!config) throw new Error(`${MODEL} holds no model.`);
    renameSync(dirname(config), folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(own, { recursive: true });
  }
  return folder;
}

/** Starts an analyzer for English on a loopback port. End it with `stop`. */
export async function startPresidio() {
  const server = spawn(presidioPython(), [join(FILES, 'server.py'), presidioModel()], {
    // Else it fetches the public suffix list when it meets its first e-mail address.
    env: { ...process.env, TLDEXTRACT_PUBLIC_SUFFIX_LIST_URLS: '' },
  });
  const closed = once(server, 'close');
  let errors = '';
  server.stderr.on('data', (chunk) => (errors = `${errors}${chunk}`.slice(-4000)));

  for await (const line of createInterface(server.stdout)) {
    const port = /^port (\d+)$/.exec(line)?.[1];
    if (!port) continue;
    server.stdout.resume();
    return {
      url: `http://127.0.0.1:${port}`,
      async stop() {
        server.kill('SIGKILL');
        await closed;
      },
    };
  }
  await closed;
  throw new Error(`Presidio did not start:\n${errors}`);
}
