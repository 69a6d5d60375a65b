import { readFileSync } from 'node:fs';
import { z } from 'zod';

const manifest = readFileSync(new URL('../../../package.json', import.meta.url), 'utf8');

/** What the gateway calls itself, to its callers and to its upstreams. */
export const GATEWAY_INFO = z.object({ name: z.string(), version: z.string() }).parse(JSON.parse(manifest));
