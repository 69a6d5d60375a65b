import type { Detector } from '../../../shared/detectors.ts';
import { TOKEN_DETECTOR, TOKEN_KINDS } from './tokens.ts';

export { PROVIDER_NAMES } from './provider-names.ts';

export const SECRET_DETECTORS: readonly Detector<string>[] = [TOKEN_DETECTOR];

export const SECRET_KINDS: readonly string[] = [
  ...TOKEN_KINDS,
  'private_key',
  'jwt',
  'password',
  'authorization',
  'cookie',
];
