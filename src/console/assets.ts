import { readdir, readFile } from 'node:fs/promises';
import { extname, join, relative, sep } from 'node:path';
import { CODE_FOLDER } from '../util/installation.ts';

const PAGE_FOLDER = join(CODE_FOLDER, 'console', 'page');
const SERVED = /(?<!\.d)\.(html|css|svg|js|ts)$/;

export interface Asset {
  /** A file extension, from which express tells the media type. */
  type: string;
  text: string;
}

/** A checkout has the page's TypeScript, where the package has the JavaScript that was built from it. */
async function asJavaScript(source: string): Promise<string> {
  const { transform } = await import('sucrase');
  const { code } = transform(source, { transforms: ['typescript'], disableESTransforms: true });
  return code.replaceAll(/(?<= from '\.[^']*)\.ts'/g, ".js'");
}

/** The page's files, by the path that they are served at. No request ever names a file on the disk. */
export async function loadAssets(): Promise<Map<string, Asset>> {
  const assets = new Map<string, Asset>();
  for (const entry of await readdir(PAGE_FOLDER, { recursive: true, withFileTypes: true })) {
    if (!SERVED.test(entry.name)) continue;
    const file = join(entry.parentPath, entry.name);
    const source = await readFile(file, 'utf8');
    const name = relative(PAGE_FOLDER, file).replaceAll(sep, '/').replace(/\.ts$/, '.js');
    const text = file.endsWith('.ts') ? await asJavaScript(source) : source;
    assets.set(name === 'index.html' ? '/' : `/page/${name}`, { type: extname(name), text });
  }
  return assets;
}
