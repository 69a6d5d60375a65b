import type { MaybePromise } from '../../pipeline/engine.ts';
import type { CallError } from '../call-error.ts';
import type { ErrorWording, Exchange } from './exchange.ts';

/** Nothing if the reply has been sent, or else the error that is to be the whole reply. */
export type Served = MaybePromise<CallError | undefined>;

/** Translates one inbound protocol into calls, and their results back. */
export interface ProtocolHandler {
  wordError: ErrorWording;
  /** It is served without a credential, and while required plugins are missing. So it may make no call. */
  isPublic?: boolean;
  /** People decide here. So the Gateway's `publicUrl` may call it, and no page of `auth.allowedOrigins` may. */
  isForPeople?: boolean;
  /** `name` is what the endpoint's pattern captured. */
  serve(exchange: Exchange, name: string | undefined): Served;
}
