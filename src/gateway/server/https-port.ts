import type { Server } from 'node:https';
import type { SecureContextOptions } from 'node:tls';

type Opener = (identity: SecureContextOptions) => Server | Promise<Server>;

/** The HTTPS port. It is open while the revision in force has a certificate. */
export class HttpsPort {
  server: Server | undefined;
  readonly #open: Opener;
  #identity: SecureContextOptions | undefined;

  constructor(open: Opener) {
    this.#open = open;
  }

  async useCertificate(identity: SecureContextOptions | undefined): Promise<void> {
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
