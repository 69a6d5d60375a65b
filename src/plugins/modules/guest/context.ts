import type { JsonObject } from '../../../util/json.ts';
import type { ModuleContext, ModuleLog, ModuleQueries } from '../../../pipeline/module.ts';
import type { HostCall, Operation, Origin } from '../../runner/protocol.ts';

export interface Settings {
  tenant: string | undefined;
  env: Record<string, string>;
  config: JsonObject;
}

// The text of each function here becomes part of a module's program, so none may use a name from outside itself.

export function guestLog(host: () => HostCall | undefined): ModuleLog {
  const writer =
    (level: string): ModuleLog['info'] =>
    (first, message) => {
      const entry = typeof first === 'string' ? { message: first } : { fields: first, message };
      void host()?.('log', { level, ...entry });
    };
  return { debug: writer('debug'), info: writer('info'), warn: writer('warn'), error: writer('error') };
}

export function guestContexts(
  logOf: typeof guestLog,
): (settings: Settings, origin: Origin, host: HostCall) => ModuleContext {
  // A class with getters, so that a call pays only for the parts that it uses.
  class Context implements ModuleContext {
    readonly tenant;
    readonly caller;
    readonly user;
    readonly env;
    readonly config;
    readonly #host;

    constructor(settings: Settings, origin: Origin, host: HostCall) {
      this.tenant = settings.tenant;
      this.caller = origin.caller;
      this.user = origin.user;
      this.env = settings.env;
      this.config = settings.config;
      this.#host = host;
    }

    #ask<Value>(operation: Operation, input: object = {}): Promise<Value> {
      const answer = this.#host(operation, input).then((reply) => {
        if (reply.error === undefined) return reply.value as Value;
        throw Object.assign(new Error(reply.error.message), reply.error, { name: 'HostError' });
      });
      // A refusal that a trusted module forgot to await must not end the gateway's process.
      answer.catch(() => undefined);
      return answer;
    }

    #queries(transaction?: number): ModuleQueries {
      return { query: (sql, params) => this.#ask('db.query', { sql, params, transaction }) };
    }

    get log(): ModuleLog {
      return logOf(() => this.#host);
    }

    get db(): ModuleContext['db'] {
      return {
        ...this.#queries(),
        transaction: async (work) => {
          const transaction = await this.#ask<number>('db.begin');
          try {
            const value = await work(this.#queries(transaction));
            await this.#ask('db.commit', { transaction });
            return value;
          } catch (error) {
            await this.#host('db.rollback', { transaction });
            throw error;
          }
        },
      };
    }

    get cache(): ModuleContext['cache'] {
      return {
        get: (key) => this.#ask('cache.get', { key }),
        set: (key, value, ttlSeconds) => this.#ask('cache.set', { key, value, ttlSeconds }),
        getOrSet: async <Value>(key: string, make: () => Value | Promise<Value>, ttlSeconds?: number) => {
          const kept = await this.#ask<Value | null>('cache.get', { key });
          if (kept !== null) return kept;
          const value = await make();
          await this.#ask('cache.set', { key, value, ttlSeconds });
          return value;
        },
        delete: (key) => this.#ask('cache.delete', { key }),
        exists: (key) => this.#ask('cache.exists', { key }),
        increment: (key, by, ttlSeconds) => this.#ask('cache.increment', { key, by, ttlSeconds }),
        keys: (pattern) => this.#ask('cache.keys', { pattern }),
        clear: (pattern) => this.#ask('cache.clear', { pattern }),
      };
    }

    get scheduler(): ModuleContext['scheduler'] {
      return {
        add: (job) => this.#ask('scheduler.add', { job }),
        remove: (name) => this.#ask('scheduler.remove', { name }),
        pause: (name) => this.#ask('scheduler.pause', { name }),
        resume: (name) => this.#ask('scheduler.resume', { name }),
        jobs: () => this.#ask('scheduler.jobs'),
      };
    }

    get events(): ModuleContext['events'] {
      return { emit: (name, data) => this.#ask('events.emit', { name, data }) };
    }

    get files(): ModuleContext['files'] {
      return {
        read: (path) => this.#ask('files.read', { path }),
        write: (path, text) => this.#ask('files.write', { path, text }),
        append: (path, text) => this.#ask('files.append', { path, text }),
        exists: (path) => this.#ask('files.exists', { path }),
        list: (path) => this.#ask('files.list', { path }),
        remove: (path) => this.#ask('files.remove', { path }),
      };
    }

    get call(): ModuleContext['call'] {
      return (plugin, action, payload = {}) => this.#ask('call', { plugin, action, payload });
    }

    get service(): ModuleContext['service'] {
      return <Methods>(service: string) => {
        // With a `then`, awaiting the service itself would call it.
        const methodOf = (_target: object, method: string | symbol): unknown =>
          typeof method === 'string' && method !== 'then'
            ? (input: unknown) => this.#ask('service', { service, method, input })
            : undefined;
        return new Proxy({}, { get: methodOf }) as Methods;
      };
    }

    get check(): ModuleContext['check'] {
      return (resource, verb) => this.#ask('check', { resource, verb });
    }

    get allows(): ModuleContext['allows'] {
      return (resource, verb) => this.#ask('allows', { resource, verb });
    }
  }

  return (settings, origin, host) => new Context(settings, origin, host);
}
