import type { Logger } from 'pino';
import { z } from 'zod';
import { argument } from '../arguments.ts';
import { ServiceError, type Db, type Transaction } from '../contract.ts';
import { reasonOf } from './connect.ts';
import type { Pool } from './pool.ts';
import type { DbAccess } from './transaction.ts';

const sqlText = z
  .string()
  .min(1)
  .max(1024 * 1024)
  .refine((text) => !text.includes('\0'), 'Take out the NUL character.');
const parameters = z.array(z.unknown()).max(65_535).default([]);
const transactionOptions = z.strictObject({ readOnly: z.boolean().default(false) }).prefault({});

/** `locate` is called on every use, and throws for a tenant that is no longer live. */
export function scopedDb(locate: () => DbAccess, pool: Pool, logger: Logger): Db {
  async function begin(options?: unknown): Promise<Transaction> {
    const { readOnly } = argument('options', transactionOptions, options);
    const access = locate();
    const { OpenTransaction } = await import('./transaction.ts');
    const lease = await pool.acquire(access.login, access.limits).catch((error: unknown) => {
      if (error instanceof ServiceError) throw error;
      logger.warn({ login: access.login.user, reason: reasonOf(error) }, 'could not connect to the database');
      throw new ServiceError(
        'unavailable',
        'The database cannot be reached, or this Tenant is not provisioned yet.',
      );
    });
    const opened = new OpenTransaction(lease, access);
    await opened.begin(readOnly);

    // A statement that ends the transaction must be seen to have done so before the next is sent.
    let last: Promise<unknown> = Promise.resolve();
    function inOrder<Result>(step: () => Promise<Result>): Promise<Result> {
      const result = last.then(step).catch(async (error: unknown) => {
        await opened.rollback();
        throw error;
      });
      last = Promise.allSettled([result]);
      return result;
    }
    return Object.freeze<Transaction>({
      query: (sql, params) =>
        inOrder(() => {
          locate();
          return opened.query(argument('sql', sqlText, sql), argument('params', parameters, params));
        }),
      commit: () =>
        inOrder(() => {
          locate();
          return opened.commit();
        }),
      rollback: () => inOrder(() => opened.rollback()),
    });
  }

  return {
    begin,
    async query(sql, params, options) {
      const transaction = await begin(options);
      const result = await transaction.query(sql, params);
      await transaction.commit();
      return result;
    },
  };
}
