import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { secretValue, type GatewayEntry } from '../../api/config.ts';
import { messageOf } from '../../util/errors.ts';

/** The Gateway's own certificate, if it has one. Throws if that cannot be used. */
export function serverIdentity({ spec: { tls }, secret }: GatewayEntry): SecureContextOptions | undefined {
  if (tls === undefined) return undefined;
  const identity = { cert: secretValue(secret, tls.certFrom), key: secretValue(secret, tls.keyFrom) };
  try {
    createSecureContext(identity);
  } catch (cause) {
    throw new Error(`tls needs a PEM certificate and its own, unencrypted key: ${messageOf(cause)}`, {
      cause,
    });
  }
  return identity;
}
