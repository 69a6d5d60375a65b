/** All that passes between the gateway and a module's code. Every value is JSON. */

import type { JsonObject } from '../../util/json.ts';
import type { ModuleEvent } from '../../pipeline/module.ts';

/** What a module may ask of the host. There is no other way out. */
export type Operation =
  | 'log'
  | 'check'
  | 'allows'
  | 'call'
  | 'service'
  | 'events.emit'
  | `db.${'query' | 'begin' | 'commit' | 'rollback'}`
  | `cache.${'get' | 'set' | 'delete' | 'exists' | 'increment' | 'keys' | 'clear'}`
  | `scheduler.${'add' | 'remove' | 'pause' | 'resume' | 'jobs'}`
  | `files.${'read' | 'write' | 'append' | 'exists' | 'list' | 'remove'}`;

export interface Fault {
  code: string;
  message: string;
  sqlState?: string | undefined;
}

export type Reply = { value?: unknown; error?: undefined } | { error: Fault };

/**
 * The host, as one request sees it. It knows that request's tenant and plugin, and takes neither from the
 * guest. It checks the operation, the arguments and the permissions, and it never rejects.
 */
export type HostCall = (operation: string, input: unknown) => Promise<Reply>;

/** Who made the request. The module can read it, but the host never takes it back from the module. */
export interface Origin {
  caller?: string | undefined;
  user?: string | undefined;
}

export type GuestRequest = Origin &
  (
    | { type: 'create'; name: string; tenant?: string; env: Record<string, string>; config: JsonObject }
    | { type: 'describe' }
    | { type: 'finish' }
    | { type: 'health' }
    | { type: 'hook'; hook: string; payload: unknown; context: JsonObject }
    /** A scheduled job is one of these too. */
    | { type: 'action'; action: string; payload: JsonObject }
    | { type: 'service'; service: string; method: string; input: unknown }
    | { type: 'event'; pattern: string; event: ModuleEvent }
  );

/** One instance of a module. It takes requests side by side, and never rejects. */
export type Guest = (request: GuestRequest, host: HostCall) => Promise<Reply>;

/** What trusted code gets beyond that. */
export interface Platform {
  require?(name: string): unknown;
}

/** What the text of a program evaluates to. Each call makes an instance with variables of its own. */
export type Program = (platform: Platform) => Guest;
