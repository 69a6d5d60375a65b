import { AsyncLocalStorage } from 'node:async_hooks';
import type { HostCall } from '../runner/protocol.ts';
import { RunnerFailure } from '../runner/runner.ts';

/** How deeply a call is nested in other sandboxed calls. */
export interface Nesting {
  depth: number;
  /** The innermost sandbox on the way that is still starting. */
  startup?: Startup | undefined;
}

const OUTSIDE: Nesting = { depth: 0 };

// Ambient, as the way from one sandbox to the next may lead through events or trusted code.
const callers = new AsyncLocalStorage<{ inner: Nesting; isOpen: boolean }>();

export function currentNesting(): Nesting {
  const caller = callers.getStore();
  // A timer that was set during a call keeps its context for good.
  return caller?.isOpen ? caller.inner : OUTSIDE;
}

/** Runs a call so that every call it makes through `host` counts as one level deeper. */
export async function withNestedHost<Result>(
  { depth, startup }: Nesting,
  host: HostCall,
  call: (host: HostCall) => Promise<Result>,
): Promise<Result> {
  const caller = { inner: { depth: depth + 1, startup }, isOpen: true };
  try {
    return await call((operation, input) => callers.run(caller, host, operation, input));
  } finally {
    caller.isOpen = false;
  }
}

/** One sandbox's start, which may call other plugins and so wait for theirs. */
export class Startup {
  readonly #awaited = new Set<Startup>();

  /** Throws if `other` in turn waits for this one. */
  waitFor(other: Startup): void {
    if (other.#leadsTo(this)) {
      throw new RunnerFailure(
        'unavailable',
        'The plugin is still starting, and its start waits for this call.',
      );
    }
    this.#awaited.add(other);
  }

  end(): void {
    this.#awaited.clear();
  }

  #leadsTo(target: Startup): boolean {
    return this === target || [...this.#awaited].some((next) => next.#leadsTo(target));
  }
}
