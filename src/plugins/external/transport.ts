import type { HookRequest } from '../../cpex/plugin-wire.ts';
import type { Signal } from '../../util/signal.ts';
import type { TraceHeaders } from '../../pipeline/plugin.ts';

/** The connections to one plugin server. It connects on first use. What it resolves with is unchecked. */
export interface Transport {
  /** The server's entry for a plugin, which is empty if it has none. */
  describe(pluginName: string, signal: Signal): Promise<unknown>;
  invoke(request: HookRequest, signal: Signal, trace?: TraceHeaders): Promise<unknown>;
  close(): Promise<void>;
}

export interface Dialer {
  /** Gives a transport that shares no connection with an earlier one. */
  open(): Transport;
  /** How long the first attempt to reach the server may take. */
  firstContactMs: number;
  /** The transport owns the server's process, so replacing it loses whatever the plugin remembers. */
  ownsProcess: boolean;
}
