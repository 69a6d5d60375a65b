import { z } from 'zod';
import { celRules, configMapRef, fromSecret, objectName } from './common.ts';

export const DEFAULT_INSTALLATION = 'hookgate';

const RESERVED_SCHEMA = /^(pg_|t_|hookgate_)/;
const RESERVED_ADVICE = 'Names that start with pg_, t_ or hookgate_ are taken. Choose another.';

const sharedSchema = z
  .string()
  .max(63)
  .regex(/^[a-z_][a-z0-9_]*$/, 'Write a schema name of lower-case letters, digits and "_".')
  .refine((name) => !RESERVED_SCHEMA.test(name), RESERVED_ADVICE)
  .meta(celRules({ rule: `!self.matches('${RESERVED_SCHEMA.source}')`, message: RESERVED_ADVICE }));

const upTo = (max: number, meaning: string): z.ZodOptional<z.ZodInt32> =>
  z.int32().min(1).max(max).optional().describe(meaning);

/** The part that the gateway process acts on. */
export const databaseUse = z.object({
  sharedSchema: sharedSchema
    .optional()
    .describe('A schema that every tenant may read, after its own on the search path, such as public.'),
  maxConnections: upTo(10_000, 'How many connections one replica opens, for all tenants. Default: 20.'),
  maxConnectionsPerTenant: upTo(10_000, 'How many of those one tenant may hold. Default: 4.'),
  timeoutSeconds: upTo(3600, 'The longest transaction, and the longest wait for a connection. Default: 10.'),
  maxResultBytes: upTo(256 * 1024 * 1024, 'The largest result of one statement. Default: 4 MiB.'),
});

const installationOf = (self: string): string =>
  `(has(${self}.installation) ? ${self}.installation : '${DEFAULT_INSTALLATION}')`;

export const gatewayDatabase = z
  .strictObject({
    urlFrom: fromSecret.describe(
      "Where the administrator's postgres:// URL is kept. No gateway pod gets it.",
    ),
    caFrom: fromSecret
      .optional()
      .describe("Where the CA of the server's certificate is kept, in PEM. Default: the public CAs."),
    installation: objectName
      .optional()
      .describe(
        'Keeps the schemas of clusters that share a database apart. It cannot be changed. Default: hookgate.',
      ),
    ...databaseUse.shape,
  })
  .meta(
    celRules({
      rule: `${installationOf('self')} == ${installationOf('oldSelf')}`,
      message: "installation cannot change: the names of the tenants' schemas follow from it.",
    }),
  )
  .describe('The PostgreSQL database in which each Tenant gets a schema and a login.');
export type GatewayDatabase = z.infer<typeof gatewayDatabase>;

/** In the order in which they run. */
export const SCRIPT_KINDS = ['migrations', 'seeds'] as const;
export type ScriptKind = (typeof SCRIPT_KINDS)[number];

/** SQL text by file name, for each kind. */
export type Scripts = Partial<Record<ScriptKind, Readonly<Record<string, string>>>>;

export function isScript(fileName: string): boolean {
  return fileName.endsWith('.sql');
}

const scripts = z.strictObject({ configMapRef });

export const tenantDatabase = z
  .strictObject({
    migrations: scripts
      .optional()
      .describe('The .sql files that make its tables. Each runs once, in the order of their names.'),
    seeds: scripts.optional().describe('More .sql files, which run in the same way after the migrations.'),
    deletionPolicy: z
      .enum(['Retain', 'Delete'])
      .optional()
      .describe(
        'What deleting this Tenant does. Retain ends its login and keeps its data. ' +
          'Delete drops its schema and its login. Default: Retain.',
      ),
  })
  .describe("The tenant's schema, which it gets whenever the Gateway names a database.");
