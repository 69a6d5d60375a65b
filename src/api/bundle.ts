import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { z } from 'zod';

/** What code may import by name in every execution mode. */
export const SDK_IMPORTS: readonly string[] = ['hookgate', 'hookgate/sdk', 'zod'];

export const MAX_BUNDLE_BYTES = 2 * 1024 * 1024;

/** Code as CommonJS, with every import resolved. */
const bundle = z.array(
  z.strictObject({
    path: z.string(),
    code: z.string(),
    /** For each specifier that it imports: the index of a file in the bundle, or the name of a module that the runtime provides. */
    imports: z.array(z.tuple([z.string(), z.union([z.int(), z.string()])])),
  }),
);
/** The first file is the entry point. */
export type Bundle = z.infer<typeof bundle>;

export function packBundle(files: Bundle): string {
  return deflateRawSync(JSON.stringify(files), { level: 9 }).toString('base64');
}

export function unpackBundle(packed: string): Bundle {
  const text = inflateRawSync(Buffer.from(packed, 'base64'), { maxOutputLength: MAX_BUNDLE_BYTES });
  return bundle.parse(JSON.parse(text.toString()));
}

export const SOURCE_FILE = /\.(m?[jt]s|json)$/;
