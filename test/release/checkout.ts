// Uses a checkout of Hookgate as its users do. The recorder gives it a release, and the tests give it today's code.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempDisposableSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';

export const readJson = (path: string) => JSON.parse(readFileSync(path, 'utf8'));

/** The source of a file that package.json names in `dist`. */
const sourceOf = (root: string, built: string) =>
  join(root, built.replace('dist/', 'src/').replace(/\.js$/, '.ts'));

/** The source of each import path of the package, such as `hookgate/sdk`. */
export function entryPoints(root: string): [string, string][] {
  const exported: Record<string, { default: string }> = readJson(join(root, 'package.json')).exports;
  return Object.entries(exported).map(([path, files]) => [
    join('hookgate', path),
    sourceOf(root, files.default),
  ]);
}

export function commandOf(root: string) {
  return sourceOf(root, readJson(join(root, 'package.json')).bin.hookgate);
}

/** A temporary copy of a folder, in which the checkout is installed as `hookgate`. */
export function projectFrom(folder: string, root: string) {
  const project = mkdtempDisposableSync(join(tmpdir(), 'hookgate-release-'));
  function write(name: string, text: string) {
    mkdirSync(dirname(join(project.path, name)), { recursive: true });
    writeFileSync(join(project.path, name), text);
  }

  cpSync(folder, project.path, { recursive: true });
  write('package.json', '{ "type": "module" }');
  const exports: Record<string, string> = {};
  for (const [name, source] of entryPoints(root)) {
    const subpath = name.replace('hookgate', '.');
    exports[subpath] = `${subpath}/index.js`;
    write(`node_modules/${name}/index.js`, `export * from '${pathToFileURL(source).href}';`);
  }
  write('node_modules/hookgate/package.json', JSON.stringify({ type: 'module', exports }));
  // The quickstart example starts the official filesystem server from here.
  const servers = 'node_modules/@modelcontextprotocol';
  symlinkSync(join(root, servers), join(project.path, servers));
  return { ...project, write };
}

/** Rejects with all that the program printed, unless it succeeds. */
export async function run(program: string, args: string[], cwd: string) {
  try {
    return (await promisify(execFile)(program, args, { cwd, maxBuffer: 2 ** 26 })).stdout;
  } catch (error) {
    const { message, stdout } = error as Error & { stdout: string };
    throw new Error(`${message}${stdout}`, { cause: error });
  }
}

/** What the release's program saw of the library and the SDK. */
export async function runProgram(written: string, root: string) {
  using project = projectFrom(written, root);
  return JSON.parse(await run(process.execPath, ['main.ts'], join(project.path, 'program')));
}

/** `hookgate run`, once it serves. */
export async function serve(root: string, args: string[], env: Record<string, string> = {}) {
  const child = spawn(process.execPath, [commandOf(root), 'run', '--port', '0', ...args], {
    env: { ...process.env, ...env },
  });
  const closed = once(child, 'close');
  let errors = '';
  child.stderr.on('data', (text) => (errors += text));
  async function stop() {
    child.kill();
    await closed;
  }

  for await (const line of createInterface(child.stdout)) {
    const { msg, url } = JSON.parse(line);
    if (msg !== 'serving') continue;
    child.stdout.resume();
    return { url: new URL(url).origin, [Symbol.asyncDispose]: stop };
  }
  await closed;
  throw new Error(`hookgate run ended before it served:\n${errors}`);
}

export function serversSecret(postgres: string, redis: string) {
  const secret = { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'servers' } };
  return JSON.stringify({ ...secret, stringData: { postgres, redis } });
}

interface Call {
  path: string;
  key?: string;
  body?: object;
}

/** These differ from one call to the next. */
const withoutIds = (key: string, value: unknown) => (/^request_?id$/i.test(key) ? undefined : value);

async function send(url: string, { path, key, body }: Call) {
  const response = await fetch(url + path, {
    headers: {
      accept: 'application/json, text/event-stream',
      'content-type': 'application/json',
      ...(key && { authorization: `Bearer ${key}` }),
    },
    ...(body && { method: 'POST', body: JSON.stringify(body) }),
  });
  const text = await response.text();
  const isJson = response.headers.get('content-type')?.includes('json');
  return { status: response.status, body: isJson ? JSON.parse(text, withoutIds) : text };
}

/** A gateway's answer to each call of the release's `policy-calls.json`. */
export async function answersAt(url: string, written: string) {
  const calls: Record<string, Call> = readJson(join(written, 'policy-calls.json'));
  const answers: Record<string, unknown> = {};
  for (const [name, call] of Object.entries(calls)) answers[name] = await send(url, call);
  return answers;
}

/** Calls the module of the release's `services.yaml`. */
export async function callNotes(url: string, action: string, payload: object = {}) {
  const answer = await send(url, { path: `/plugin/ipc/notes/${action}`, key: 'acme-key', body: { payload } });
  if (answer.status !== 200) throw new Error(`${action} failed: ${JSON.stringify(answer)}`);
  return answer.body.result;
}
