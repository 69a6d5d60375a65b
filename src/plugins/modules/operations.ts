import { z } from 'zod';
import { ACTION_NAME } from '../../api/fields/module.ts';
import { jobSpec } from '../../api/fields/schedule.ts';
import { exceedsBytes } from '../../pipeline/values.ts';
import { ServiceError } from '../../services/contract.ts';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import { check, formatProblem } from '../../util/problems.ts';
import type { Fault, HostCall, Operation } from '../runner/protocol.ts';
import { FileError } from '../sandbox/files/file-error.ts';
import { emitter } from './events.ts';
import { plainCopy } from './plain-copy.ts';
import { useOfTables } from './policy.ts';
import { HostError, type Session } from './session.ts';

type Perform = (session: Session, input: unknown) => unknown;

const MAX_LOG_LINES = 100;
const MAX_LOG_BYTES = 4096;

function operation<Shape extends z.ZodRawShape>(
  shape: Shape,
  perform: (session: Session, input: z.infer<z.ZodObject<Shape>>) => unknown,
): Perform {
  const schema = z.strictObject(shape);
  return (session, input) => {
    const checked = check(schema, input);
    if (checked.ok) return perform(session, checked.value);
    throw new HostError('invalid', checked.problems.slice(0, 3).map(formatProblem).join(' '));
  };
}

const name = z.string().min(1).max(1024);
const anything = z.unknown().optional();
const object = z.custom<JsonObject>(isJsonObject, 'Give an object.');
const actionName = z.string().regex(ACTION_NAME, 'Write a name of letters, digits, "_", "-" and ".".');
const use = { resource: name, verb: name };
const key = { key: name };
const pattern = { pattern: name.optional() };
const ttlSeconds = z.number().optional();
const transaction = z.int();
const file = { path: z.string() };
const content = { ...file, text: z.string() };

/** A statement can always read. Without `write`, PostgreSQL is told to refuse changes. */
function checkStatement(session: Session): { readOnly: boolean } {
  session.check(useOfTables('read'));
  const mayWrite = session.dependencies.policy.decide(useOfTables('write')).allowed;
  if (mayWrite) session.check(useOfTables('write'));
  return { readOnly: !mayWrite };
}

function cacheFor(
  session: Session,
  verb: string,
  keys: string,
  isWide = false,
): Session['services']['cache'] {
  session.check({ resource: `cache.${keys}`, verb, isWide });
  return session.services.cache;
}

function schedulerFor(session: Session, job: string): Session['services']['scheduler'] {
  session.check({ resource: `scheduler.${job}`, verb: 'write' });
  return session.services.scheduler;
}

function filesOf({ dependencies, scope }: Session): ReturnType<Session['dependencies']['filesFor']> {
  return dependencies.filesFor(scope.tenant);
}

const OPERATIONS: Record<Operation, Perform> = {
  log: operation(
    { level: z.enum(['debug', 'info', 'warn', 'error']), message: z.string().optional(), fields: anything },
    (session, { level, message = '', fields }) => {
      session.linesLogged += 1;
      if (session.linesLogged > MAX_LOG_LINES) return;
      const shown = exceedsBytes(fields, MAX_LOG_BYTES) ? '[too large]' : fields;
      const { dependencies, scope } = session;
      dependencies
        .ownLog()
        [level](
          { plugin: dependencies.name, tenant: scope.tenant, fields: shown },
          message.slice(0, MAX_LOG_BYTES),
        );
    },
  ),
  check: operation(use, (session, asked) => session.check(asked)),
  allows: operation(use, (session, asked) => session.allows(asked)),

  call: operation({ plugin: name, action: actionName, payload: object }, (session, target) =>
    session.call(target),
  ),
  service: operation({ service: name, method: actionName, input: anything }, async (session, asked) => {
    const { service, method, input } = asked;
    const plugin = session.dependencies.exporterOf(service);
    if (plugin === undefined) {
      throw new HostError('not_found', `No module in requires exports a service "${service.slice(0, 100)}".`);
    }
    const result = await session.call({ plugin, service, action: method, payload: { input } });
    if (result.status === 'error') throw new HostError(result.code, result.msg);
    return result.result;
  }),
  'events.emit': operation({ name, data: anything }, async (session, event) => {
    session.check({ resource: `events:${event.name}`, verb: 'emit' });
    const heard = await emitter.run(session.scope, () =>
      session.services.events.emit(event.name, event.data),
    );
    // One listener answers for all modules, with a list.
    return heard.flat();
  }),

  'db.query': operation(
    { sql: z.string(), params: z.array(z.unknown()).optional(), transaction: transaction.optional() },
    (session, { sql, params, transaction: number }) => {
      const options = checkStatement(session);
      if (number === undefined) return session.services.db.query(sql, params, options);
      return session.transaction(number).query(sql, params);
    },
  ),
  'db.begin': operation({}, (session) => session.begin(checkStatement(session).readOnly)),
  'db.commit': operation({ transaction }, (session, input) => session.end(input.transaction, 'commit')),
  'db.rollback': operation({ transaction }, (session, input) => session.end(input.transaction, 'rollback')),

  'cache.get': operation(key, (session, input) => cacheFor(session, 'read', input.key).get(input.key)),
  'cache.exists': operation(key, (session, input) => cacheFor(session, 'read', input.key).exists(input.key)),
  'cache.delete': operation(key, (session, input) => cacheFor(session, 'write', input.key).delete(input.key)),
  'cache.set': operation({ ...key, value: anything, ttlSeconds }, (session, input) =>
    cacheFor(session, 'write', input.key).set(input.key, input.value, input.ttlSeconds),
  ),
  'cache.increment': operation({ ...key, by: z.number().optional(), ttlSeconds }, (session, input) =>
    cacheFor(session, 'write', input.key).increment(input.key, input.by, input.ttlSeconds),
  ),
  'cache.keys': operation(pattern, (session, { pattern = '*' }) =>
    cacheFor(session, 'read', pattern, pattern.includes('*')).keys(pattern),
  ),
  'cache.clear': operation(pattern, (session, { pattern = '*' }) =>
    cacheFor(session, 'write', pattern, pattern.includes('*')).clear(pattern),
  ),

  'scheduler.add': operation({ job: jobSpec }, (session, { job }) =>
    schedulerFor(session, job.name).add(job),
  ),
  'scheduler.remove': operation({ name }, (session, job) => schedulerFor(session, job.name).remove(job.name)),
  'scheduler.pause': operation({ name }, (session, job) => schedulerFor(session, job.name).pause(job.name)),
  'scheduler.resume': operation({ name }, (session, job) => schedulerFor(session, job.name).resume(job.name)),
  'scheduler.jobs': operation({}, (session) => {
    session.check({ resource: 'scheduler.*', verb: 'read', isWide: true });
    return session.services.scheduler.jobs();
  }),

  'files.read': operation(file, (session, { path }) => filesOf(session).read(path)),
  'files.exists': operation(file, (session, { path }) => filesOf(session).exists(path)),
  'files.list': operation(file, (session, { path }) => filesOf(session).list(path)),
  'files.remove': operation(file, (session, { path }) => filesOf(session).remove(path)),
  'files.write': operation(content, (session, { path, text }) => filesOf(session).write(path, text)),
  'files.append': operation(content, (session, { path, text }) => filesOf(session).append(path, text)),
};

const BY_NAME: ReadonlyMap<string, Perform> = new Map(Object.entries(OPERATIONS));

function faultOf(error: unknown, { dependencies }: Session): Fault {
  if (error instanceof ServiceError)
    return { code: error.code, message: error.message, sqlState: error.sqlState };
  if (error instanceof HostError || error instanceof FileError)
    return { code: error.code, message: error.message };
  dependencies.logger.error({ error: error instanceof Error ? error.name : undefined }, 'a service failed');
  return { code: 'unavailable', message: 'The service failed.' };
}

/** Handles a module's requests to the host. A module has no other access to it. */
export function hostOf(session: Session): HostCall {
  return async (wanted, input) => {
    try {
      if (!session.isOpen)
        throw new HostError('call_ended', 'The call that this context belongs to has ended.');
      const perform = BY_NAME.get(wanted);
      if (perform === undefined) throw new HostError('invalid', 'The host has no such operation.');
      return { value: plainCopy(await perform(session, input)) };
    } catch (error) {
      return { error: faultOf(error, session) };
    }
  };
}
