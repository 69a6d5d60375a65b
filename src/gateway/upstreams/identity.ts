import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { INSTALLATION } from '../../util/installation.ts';

const manifest = readFileSync(join(INSTALLATION, 'package.json'), 'utf8');

/** What the gateway calls itself, to its callers and to its upstreams. */
export const GATEWAY_INFO = z.object({ name: z.string(), version: z.string() }).parse(JSON.parse(manifest));
