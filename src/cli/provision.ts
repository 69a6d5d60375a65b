import { Command, Option } from 'commander';
import { messageOf } from '../api/errors.ts';
import { CommandFailure } from './shared/failure.ts';
import { withExample } from './shared/options.ts';

interface ProvisionOptions {
  action: 'create' | 'revoke' | 'drop';
  schema: string;
  tenant: string;
}

function secretFromEnvironment(name: string): string {
  const value = process.env[name]?.trim();
  if (!value) throw new CommandFailure(`Set the environment variable ${name}.`);
  return value;
}

async function provision({ action, ...place }: ProvisionOptions): Promise<void> {
  const { provisionTenant, retireTenant } = await import('../services/db/provision.ts');
  const adminUrl = secretFromEnvironment('HOOKGATE_ADMIN_URL');
  try {
    if (action === 'create')
      await provisionTenant(adminUrl, place, secretFromEnvironment('HOOKGATE_PASSWORD'));
    else await retireTenant(adminUrl, place, action === 'drop');
  } catch (error) {
    // The operator copies this line to the Tenant's status.
    throw new CommandFailure(messageOf(error));
  }
  process.stdout.write(`Done: ${action} ${place.schema}.\n`);
}

export function provisionCommand(): Command {
  const command = new Command('provision')
    .description("make or retire a tenant's PostgreSQL schema and login (what a Tenant's Job runs)")
    .addOption(
      new Option('--action <action>', 'create both, revoke the login, or drop both')
        .choices(['create', 'revoke', 'drop'])
        .default('create'),
    )
    .requiredOption('--schema <name>', 'the name of the schema and of the login')
    .requiredOption('--tenant <id>', 'the resource that they belong to')
    .action(provision);
  return withExample(
    command,
    'HOOKGATE_ADMIN_URL=postgres://... HOOKGATE_PASSWORD=... hookgate provision --schema t_acme --tenant Tenant/default/acme',
  );
}
