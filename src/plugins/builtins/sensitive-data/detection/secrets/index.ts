import type { Detector } from '../../../shared/detectors.ts';
import { HEADER_DETECTORS } from './headers.ts';
import { JWT_DETECTORS } from './jwt.ts';
import { PASSWORD_DETECTORS, PASSWORD_KINDS } from './passwords.ts';
import { PRIVATE_KEY_DETECTORS } from './private-keys/index.ts';
import { TOKEN_KINDS } from './token-rules.ts';
import { TOKEN_DETECTORS } from './tokens.ts';
import { URL_DETECTORS, URL_KINDS } from './urls.ts';

export { PROVIDER_NAMES } from './provider-names.ts';

export const SECRET_DETECTORS: readonly Detector<string>[] = [
  ...TOKEN_DETECTORS,
  ...PRIVATE_KEY_DETECTORS,
  ...JWT_DETECTORS,
  ...URL_DETECTORS,
  ...PASSWORD_DETECTORS,
  ...HEADER_DETECTORS,
];

export const SECRET_KINDS: readonly string[] = [
  ...TOKEN_KINDS,
  ...URL_KINDS,
  ...PASSWORD_KINDS,
  'private_key',
  'jwt',
  'authorization',
  'cookie',
];
