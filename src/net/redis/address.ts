export interface RedisAddress {
  host: string;
  port: number;
  db: number;
  username?: string;
  password?: string;
  secure: boolean;
}

const DEFAULT_PORT = 6379;

export const REDIS_URL_ADVICE =
  'Write a Redis URL as redis://user:password@host:port/database, or rediss:// for TLS, with no query. ' +
  'Only the host is required. Percent-encode the password.';

/** The client would take any of its options from a query, a socket's path among them, so it never sees the URL. */
export function parseRedisUrl(text: string): RedisAddress | undefined {
  const url = URL.parse(text.trim());
  if (!url || !/^rediss?:$/.test(url.protocol) || !/^\/?\d{0,5}$/.test(url.pathname)) return undefined;
  if (url.hostname === '' || url.search !== '' || url.hash !== '') return undefined;
  try {
    return {
      host: url.hostname.replace(/^\[(.*)\]$/, '$1'),
      port: url.port === '' ? DEFAULT_PORT : Number(url.port),
      db: Number(url.pathname.slice(1)),
      username: decodeURIComponent(url.username) || undefined,
      password: decodeURIComponent(url.password) || undefined,
      secure: url.protocol === 'rediss:',
    };
  } catch {
    return undefined;
  }
}
