import { runInThisContext } from 'node:vm';
import * as zod from 'zod';
import { Holds } from '../../pipeline/holds.ts';
import type { Guest, GuestRequest, HostCall, Platform, Program, Reply } from '../runner/protocol.ts';
import { plainCopy } from './plain-copy.ts';
import { RunnerFailure, type ModuleRunner, type RunnerOptions, type Send } from '../runner/runner.ts';

/** Beyond this many, the instance that has gone unused the longest is stopped. */
const MAX_INSTANCES = 4096;

const NOT_JSON: Reply = {
  error: { code: 'invalid', message: 'The module gave a value that JSON cannot carry.' },
};

export const TRUSTED_PLATFORM: Platform = {
  require: (name) => (name === 'zod' ? zod : process.getBuiltinModule(name)),
};

interface Instance {
  send: Send;
  started: Promise<void>;
  isReady: boolean;
  /** The runner's count of requests when it was last used. */
  lastUse: number;
  requests: Holds;
}

function copied<Value>(value: Value): { copy: Value } | undefined {
  try {
    return { copy: plainCopy(value) };
  } catch {
    return undefined;
  }
}

/** Values are copied as they would be on their way out of a sandbox, so that none is shared with the module. */
function sendTo(guest: Guest): Send {
  return (request, host, timeoutMs) =>
    new Promise((resolve, reject) => {
      let timer: NodeJS.Timeout | undefined;
      let hasAnswered = false;
      const copyingHost: HostCall = (operation, input) => {
        const given = copied(input);
        return given === undefined ? Promise.resolve(NOT_JSON) : host(operation, given.copy);
      };
      void guest(request, copyingHost).then((reply) => {
        hasAnswered = true;
        clearTimeout(timer);
        resolve(copied(reply)?.copy ?? NOT_JSON);
      });
      // A handler that waits for nothing has answered by then, and a timer would cost more than its call.
      void Promise.resolve()
        .then()
        .then(() => {
          if (hasAnswered) return;
          const message = `The module gave no answer within ${timeoutMs / 1000} s.`;
          timer = setTimeout(() => reject(new RunnerFailure('timeout', message)), timeoutMs);
        });
    });
}

/** Runs a module in this process. Only its own good behaviour keeps it from the rest of the gateway. */
export class TrustedRunner implements ModuleRunner {
  readonly restarts = 0;
  readonly #options: RunnerOptions;
  readonly #program: Program;
  readonly #instances = new Map<string | undefined, Instance>();
  readonly #leaving = new Set<Promise<void>>();
  #uses = 0;
  #isStopped = false;

  constructor(options: RunnerOptions) {
    this.#options = options;
    this.#program = runInThisContext(options.program, { filename: `module:${options.name}` }) as Program;
  }

  async run(
    tenant: string | undefined,
    request: GuestRequest,
    host: HostCall,
    timeoutMs: number,
  ): Promise<Reply> {
    const instance = this.#instances.get(tenant) ?? this.#start(tenant);
    if (request.type !== 'health') instance.lastUse = ++this.#uses;
    const release = instance.requests.take();
    try {
      if (!instance.isReady) await instance.started;
      return await instance.send(request, host, timeoutMs);
    } finally {
      release();
    }
  }

  live(): (string | undefined)[] {
    return [...this.#instances.keys()];
  }

  discard(tenant: string | undefined): Promise<void> {
    const instance = this.#instances.get(tenant);
    if (instance === undefined) return Promise.resolve();
    this.#instances.delete(tenant);
    const leaving = instance.requests
      .allReleased()
      .then(() => (instance.isReady ? this.#options.finish(tenant, instance.send) : undefined))
      .finally(() => this.#leaving.delete(leaving));
    this.#leaving.add(leaving);
    return leaving;
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    for (const tenant of this.live()) void this.discard(tenant);
    await Promise.all(this.#leaving);
  }

  #longestUnused(): string | undefined {
    return this.#instances.entries().reduce((a, b) => (b[1].lastUse < a[1].lastUse ? b : a))[0];
  }

  #start(tenant: string | undefined): Instance {
    if (this.#isStopped) throw new RunnerFailure('unavailable', 'The module has been stopped.');
    if (this.#instances.size >= MAX_INSTANCES) void this.discard(this.#longestUnused());

    const send = sendTo(this.#program(TRUSTED_PLATFORM));
    const started = this.#options.start(tenant, send).then(
      () => {
        instance.isReady = true;
      },
      (error: unknown) => {
        if (this.#instances.get(tenant) === instance) this.#instances.delete(tenant);
        throw error;
      },
    );
    const instance: Instance = { send, started, isReady: false, lastUse: this.#uses, requests: new Holds() };
    this.#instances.set(tenant, instance);
    return instance;
  }
}
