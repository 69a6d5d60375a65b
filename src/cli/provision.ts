import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import type { ScriptKind, Scripts } from '../api/fields/database.ts';
import { CommandFailure, UsageFailure } from './shared/failure.ts';
import { withExample } from './shared/options.ts';
import { stopSignal } from './shared/service.ts';

interface ProvisionOptions extends Partial<Record<ScriptKind, string>> {
  action: 'create' | 'revoke' | 'drop';
  place: string;
}

function secretFromEnvironment(name: string): string {
  const value = process.env[name]?.trim();
  if (!value) throw new CommandFailure(`Set the environment variable ${name}.`);
  return value;
}

async function readScripts(options: ProvisionOptions): Promise<Scripts> {
  const { isScript, SCRIPT_KINDS } = await import('../api/fields/database.ts');
  const scripts: Scripts = {};
  for (const kind of SCRIPT_KINDS) {
    const folder = options[kind];
    if (folder === undefined) continue;
    const names = (await readdir(folder)).filter(isScript);
    const files = names.map(async (name) => [name, await readFile(join(folder, name), 'utf8')] as const);
    scripts[kind] = Object.fromEntries(await Promise.all(files));
  }
  return scripts;
}

async function provision(options: ProvisionOptions): Promise<void> {
  const { DATABASE_URL_ADVICE, parseDatabaseUrl } = await import('../api/database-address.ts');
  const { parseStored } = await import('../api/shards.ts');
  const { SCRIPT_FAILURE_EXIT_CODE, tenantPlace } = await import('../api/tenant-place.ts');
  const { reasonOf } = await import('../services/db/connect.ts');
  const { provisionTenant, retireTenant } = await import('../services/provision/provision.ts');
  const { ScriptFailure } = await import('../services/provision/scripts.ts');

  // Exit at once: PostgreSQL rolls back unfinished work, and the Job that replaces this one is waiting.
  stopSignal().addEventListener('abort', () => process.exit(1));
  const { action } = options;
  const place = parseStored(tenantPlace, options.place);
  if (place === undefined)
    throw new UsageFailure('--place takes the JSON that `hookgate render` shows in a Job.');
  const admin = parseDatabaseUrl(
    secretFromEnvironment('HOOKGATE_ADMIN_URL'),
    process.env.HOOKGATE_DATABASE_CA,
  );
  if (admin === undefined)
    throw new CommandFailure(`HOOKGATE_ADMIN_URL cannot be used. ${DATABASE_URL_ADVICE}`);

  try {
    if (action !== 'create') await retireTenant(admin, place, action === 'drop');
    else
      await provisionTenant(
        admin,
        place,
        secretFromEnvironment('HOOKGATE_PASSWORD'),
        await readScripts(options),
      );
    process.stdout.write(`Done: ${action} ${place.login}.\n`);
  } catch (error) {
    // The operator copies this line to the Tenant's status.
    process.stderr.write(`${reasonOf(error)}\n`);
    process.exitCode = error instanceof ScriptFailure ? SCRIPT_FAILURE_EXIT_CODE : 1;
  }
}

export function provisionCommand(): Command {
  const command = new Command('provision')
    .description("make, migrate or retire a tenant's PostgreSQL schema and login (what a Tenant's Job runs)")
    .addOption(
      new Option('--action <action>', 'create both, revoke the login, or drop both')
        .choices(['create', 'revoke', 'drop'])
        .default('create'),
    )
    .requiredOption('--place <json>', "the tenant's names in the database, as `hookgate render` shows them")
    .option('--migrations <folder>', 'the .sql files to apply')
    .option('--seeds <folder>', 'the .sql files to apply after those')
    .action(provision);
  return withExample(
    command,
    'HOOKGATE_ADMIN_URL=postgres://... HOOKGATE_PASSWORD=... hookgate provision --place "$PLACE" --migrations sql',
  );
}
