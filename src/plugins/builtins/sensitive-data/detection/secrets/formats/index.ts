import { AI_FORMATS } from './ai.ts';
import { BUSINESS_FORMATS } from './business.ts';
import { CLOUD_FORMATS } from './cloud.ts';
import { DATA_FORMATS } from './data.ts';
import { DEVELOPMENT_FORMATS } from './development.ts';
import type { Format } from './format.ts';
import { MESSAGING_FORMATS } from './messaging.ts';

/** A longer prefix is tried before a shorter one. Of formats with the same prefix, the first that fits wins. */
export const FORMATS: readonly Format[] = [
  ...CLOUD_FORMATS,
  ...AI_FORMATS,
  ...DEVELOPMENT_FORMATS,
  ...DATA_FORMATS,
  ...BUSINESS_FORMATS,
  ...MESSAGING_FORMATS,
];
