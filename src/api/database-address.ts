import { z } from 'zod';

const sslMode = z.enum(['disable', 'require', 'verify-ca', 'verify-full']);

/** Where a database is, and nothing of who may use it. */
export const databaseAddress = z.strictObject({
  host: z.string().min(1),
  port: z.int(),
  database: z.string().min(1),
  sslMode,
  ca: z.string().optional(),
});
export type DatabaseAddress = z.infer<typeof databaseAddress>;

export interface DatabaseLogin {
  address: DatabaseAddress;
  user: string;
  password: string;
}

/** Keys of a config entry's secret values. No Secret's key has a colon. */
export const ADDRESS_KEY = 'database:address';
export const PASSWORD_KEY = 'database:password';

export const DATABASE_URL_ADVICE =
  'Write the URL as postgres://user:password@host:5432/database, with the password percent-encoded. ' +
  `The query may hold only sslmode: ${sslMode.options.join(', ')}.`;

const DEFAULT_PORT = 5432;

/** Parsed here, since the PostgreSQL client would accept file names and options in the URL's query. */
export function parseDatabaseUrl(text: string, ca?: string): DatabaseLogin | undefined {
  const url = URL.parse(text.trim());
  if (!url || !/^postgres(ql)?:$/.test(url.protocol) || url.username === '' || url.hash !== '')
    return undefined;
  if ([...url.searchParams.keys()].some((key) => key !== 'sslmode')) return undefined;
  try {
    const user = decodeURIComponent(url.username);
    const address = databaseAddress.parse({
      host: url.hostname.replace(/^\[(.*)\]$/, '$1'),
      port: url.port === '' ? DEFAULT_PORT : Number(url.port),
      database: decodeURIComponent(url.pathname.slice(1)) || user,
      sslMode: url.searchParams.get('sslmode') ?? (ca === undefined ? 'disable' : 'verify-full'),
      ca,
    });
    return { address, user, password: decodeURIComponent(url.password) };
  } catch {
    return undefined;
  }
}
