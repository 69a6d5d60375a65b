import type { Server } from 'node:https';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { secretValue, type GatewayEntry } from '../../api/config.ts';
import { messageOf } from '../../api/errors.ts';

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

type Opener = (identity: SecureContextOptions) => Server | Promise<Server>;

/** The HTTPS port. It is open while the revision in force has a certificate. */
export class SecurePort {
  server: Server | undefined;
  readonly #open: Opener;
  #identity: SecureContextOptions | undefined;

  constructor(open: Opener) {
    this.#open = open;
  }

  async present(identity: SecureContextOptions | undefined): Promise<void> {
    if (identity === undefined) {
      this.server?.close();
      this.server = undefined;
    } else if (this.server === undefined) {
      this.server = await this.#open(identity);
    } else if (identity.cert !== this.#identity?.cert) {
      this.server.setSecureContext(identity);
    }
    this.#identity = identity;
  }
}
