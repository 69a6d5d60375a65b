// What the console and the approval page have in common: their files, and the headers that confine them.
import { readdir, readFile } from 'node:fs/promises';
import { extname, join, relative, sep } from 'node:path';
import { CODE_FOLDER, PAGES } from '../util/installation.ts';

const MEDIA_TYPES: Record<string, string> = {
  '.html': 'text/html',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
  '.js': 'text/javascript',
};

// With Trusted Types and no policy, the browser refuses to turn any string into markup or script.
const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  ...['base-uri', 'form-action', 'frame-ancestors', 'trusted-types'].map((name) => `${name} 'none'`),
  "require-trusted-types-for 'script'",
].join('; ');

export const PAGE_HEADERS = {
  'content-security-policy': CONTENT_SECURITY_POLICY,
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
};

export interface Asset {
  /** For the Content-Type header. */
  type: string;
  text: string;
}

/** A checkout has the page's TypeScript, where the package has the JavaScript that was built from it. */
async function asJavaScript(source: string): Promise<string> {
  const { transform } = await import('sucrase');
  const { code } = transform(source, { transforms: ['typescript'], disableESTransforms: true });
  return code.replaceAll(/(?<= from '\.[^']*)\.ts'/g, ".js'");
}

/** A page's files, by their path in its folder. No request ever names a file on the disk. */
export async function loadAssets(page: keyof typeof PAGES): Promise<Map<string, Asset>> {
  const folder = join(CODE_FOLDER, PAGES[page]);
  const assets = new Map<string, Asset>();
  for (const entry of await readdir(folder, { recursive: true, withFileTypes: true })) {
    const file = join(entry.parentPath, entry.name);
    const name = relative(folder, file)
      .replaceAll(sep, '/')
      .replace(/(?<!\.d)\.ts$/, '.js');
    const type = MEDIA_TYPES[extname(name)];
    if (type === undefined) continue;
    const source = await readFile(file, 'utf8');
    const text = file.endsWith('.ts') ? await asJavaScript(source) : source;
    assets.set(name, { type: `${type}; charset=utf-8`, text });
  }
  return assets;
}
