import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { cpexPython } from '../../support/python.ts';
import { BASE_IMAGE_SCRIPT, withImageStore } from './image-store.ts';
import { PAUSE_IMAGE, PROJECT, statePath } from './layout.ts';
import { inCluster } from './namespaces.ts';
import { startComponent } from './processes.ts';
import { run, shortHash } from './shell.ts';

export interface ImageSource {
  name: string;
  /** The folder to build in, relative to the project. */
  context: string;
  /** Relative to the project. Default: the context's own. */
  dockerfile?: string;
  buildArgs?: Record<string, string>;
}

/** What stands in for each of these build arguments, in any Dockerfile that declares it. */
const BASE_IMAGES: Record<string, () => Promise<string>> = {
  BUILD_IMAGE: () => baseImage('node', 'localhost/node:test', process.execPath),
  RUNTIME_IMAGE: () => baseImage('runtime', 'localhost/runtime:test', process.execPath),
  PYTHON_IMAGE: () => baseImage('python', `localhost/python:${shortHash(cpexPython())}`, cpexPython()),
};

async function baseImage(kind: string, image: string, program = ''): Promise<string> {
  await withImageStore('buildah', 'inspect', '--type=image', image).catch(() =>
    withImageStore('bash', BASE_IMAGE_SCRIPT, kind, image, program),
  );
  return image;
}

/** Lends npm's own set-up to RUN steps. What is mounted does not become part of an image. */
async function npmVolumes(): Promise<string[]> {
  const setting = async (name: string) => (await run(['npm', 'config', 'get', name])).trim();
  const [registry, cache, userConfig, ownCaFile] = await Promise.all(
    ['registry', 'cache', 'userconfig', 'cafile'].map(setting),
  );
  const caFile = ownCaFile === 'null' ? process.env.NODE_EXTRA_CA_CERTS : ownCaFile;

  const settings = [`registry=${registry}`, 'prefer-offline=true', 'update-notifier=false'];
  if (caFile) settings.push(`cafile=${caFile}`);
  writeFileSync(statePath('npmrc'), settings.join('\n'));
  mkdirSync(cache, { recursive: true });

  const volumes = [`${statePath('npmrc')}:/usr/local/etc/npmrc:ro`, `${cache}:/root/.npm`];
  if (caFile) volumes.push(`${caFile}:${caFile}:ro`);
  if (existsSync(userConfig)) volumes.push(`${userConfig}:/root/.npmrc:ro`);
  return volumes.map((volume) => `--volume=${volume}`);
}

/** Gives the node an image from our store, under the name that pods will use. */
async function importImage(source: string, name: string): Promise<void> {
  await startComponent('containerd');
  const images = (...args: string[]) =>
    run(inCluster(statePath('programs', 'ctr'), '--namespace=k8s.io', 'images', ...args));
  if ((await images('list', '--quiet')).split('\n').includes(name)) return;

  const archive = statePath(`${shortHash(name)}.tar`);
  try {
    await withImageStore('buildah', 'push', '--quiet', source, `docker-archive:${archive}:${name}`);
    await images('import', archive);
  } finally {
    rmSync(archive, { force: true });
  }
}

export async function importPauseImage(): Promise<void> {
  await importImage(await baseImage('pause', PAUSE_IMAGE), PAUSE_IMAGE);
}

/** Builds a Dockerfile and gives the node the result. Its tag changes only when its content does. */
export async function buildImage(source: ImageSource): Promise<string> {
  const context = resolve(PROJECT, source.context);
  const dockerfile = resolve(PROJECT, source.dockerfile ?? join(context, 'Dockerfile'));

  const buildArgs = { ...source.buildArgs };
  for (const [, name] of readFileSync(dockerfile, 'utf8').matchAll(/^ARG (\w+)/gm)) {
    if (Object.hasOwn(BASE_IMAGES, name)) buildArgs[name] ??= await BASE_IMAGES[name]();
  }

  const built = `localhost/${source.name}:built`;
  const options = [
    '--layers',
    '--isolation=chroot',
    '--pull-never',
    ...Object.entries(buildArgs).map(([name, value]) => `--build-arg=${name}=${value}`),
    ...(await npmVolumes()),
  ];
  await withImageStore('buildah', 'bud', ...options, `--tag=${built}`, `--file=${dockerfile}`, context);

  const id = await withImageStore('buildah', 'inspect', '--type=image', '--format={{.FromImageID}}', built);
  const name = `localhost/${source.name}:${id.slice(0, 16)}`;
  await importImage(built, name);
  return name;
}
