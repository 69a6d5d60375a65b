import type { MaybePromise } from '../pipeline/engine.ts';
import type { Exchange } from './exchange.ts';
import type { ErrorFormat } from './http-error.ts';

/** A protocol's way onto the call path. It is given only requests that were admitted and authenticated. */
export interface Door {
  /** How the gateway words its own refusals on this door. */
  errorFormat: ErrorFormat;
  /** `name` is what the route's pattern captured. A thrown `HttpError` becomes the reply. */
  serve(exchange: Exchange, name: string | undefined): MaybePromise<void>;
}
