import type { ConnectionOptions } from 'node:tls';
import type { Client } from 'pg';
import type { DatabaseAddress, DatabaseLogin } from '../../api/database-address.ts';
import { errorCode, messageOf } from '../../util/errors.ts';

const CONNECT_TIMEOUT_MS = 10_000;

/** As in libpq: `require` checks the certificate only if it is given a CA. */
function tlsOf({ sslMode, ca }: DatabaseAddress): ConnectionOptions | false {
  if (sslMode === 'disable') return false;
  if (sslMode === 'verify-full') return { ca };
  return {
    ca,
    rejectUnauthorized: sslMode === 'verify-ca' || ca !== undefined,
    checkServerIdentity: () => undefined,
  };
}

export async function connect({ address, user, password }: DatabaseLogin): Promise<Client> {
  const pg = await import('pg');
  const { host, port, database } = address;
  const client = new pg.Client({
    host,
    port,
    database,
    user,
    // A function, since pg would look for an empty password in the environment.
    password: () => password,
    ssl: tlsOf(address),
    application_name: 'hookgate',
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    keepAlive: true,
  });
  // The query that a lost connection interrupts, or the next one, is told of it.
  client.on('error', () => undefined);
  try {
    await client.connect();
  } catch (error) {
    client.connection.stream.destroy();
    throw error;
  }
  return client;
}

/** Ending the connection rolls back a transaction that failed. */
export async function withConnection<Result>(
  login: DatabaseLogin,
  work: (client: Client) => Promise<Result>,
): Promise<Result> {
  const client = await connect(login);
  try {
    return await work(client);
  } finally {
    await client.end();
  }
}

/** The SQLSTATE, if the server itself raised the error. */
export function sqlStateOf(error: unknown): string | undefined {
  return error instanceof Error && 'severity' in error ? errorCode(error) : undefined;
}

export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** With pg_temp last, a temporary table cannot stand in for a real one. */
export function searchPathOf(schemas: readonly string[]): string {
  return [...schemas.map(quoted), 'pg_temp'].join(', ');
}

/** A host with several addresses fails with one error for each, and no message of its own. */
export function reasonOf(error: unknown): string {
  return error instanceof AggregateError ? reasonOf(error.errors[0]) : messageOf(error);
}
