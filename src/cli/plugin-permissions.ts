import { Command, InvalidArgumentError, Option } from 'commander';
import type { PermissionRule } from '../api/fields/permissions.ts';
import type { AuditEntry, PermissionReport } from '../api/module-status.ts';
import { askGateway, withGatewayOptions, type GatewayOptions } from './shared/admin-client.ts';
import { withExample } from './shared/options.ts';
import { jsonText } from './shared/output.ts';
import { table } from './shared/table.ts';

interface Flags extends GatewayOptions {
  audit?: boolean;
  limit: number;
}

function parseLimit(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Write a whole number above 0.');
  return Number(text);
}

function rulesText({ permissions, grant, allowedCallers }: PermissionReport): string {
  const rowsOf = (list: string, rules: readonly PermissionRule[]): string[][] => [
    ...rules.map(({ resource, actions = ['*'], effect = 'allow' }, index) => {
      return [`${list}[${index}]`, effect, resource, actions.join()];
    }),
    [`no rule in ${list}`, 'deny', '*', '*'],
  ];
  const rows = [
    ...rowsOf('permissions', permissions),
    ...(grant ? rowsOf("the Gateway's grant", grant) : []),
  ];
  const callers = table(['ALLOWED CALLERS'], [[allowedCallers.join(', ')]]);
  return `${table(['RULE', 'EFFECT', 'RESOURCE', 'VERBS'], rows)}\n${callers}`;
}

function auditText(entries: readonly AuditEntry[]): string {
  if (entries.length === 0) return 'This replica has checked none of its permissions yet.\n';
  return table(
    ['TIME', 'TENANT', 'USER', 'CALLER', 'EFFECT', 'RESOURCE', 'VERB', 'RULE'],
    entries.map(({ time, tenant, user, caller, effect, resource, action, rule }) => {
      return [time, tenant, user, caller, effect, resource, action, rule];
    }),
  );
}

async function show(name: string, { url, output, audit, limit }: Flags): Promise<void> {
  const { permissionReport } = await import('../api/module-status.ts');
  const path = `/admin/modules/${encodeURIComponent(name)}/permissions?limit=${limit}`;
  const report = await askGateway(url, path, permissionReport);
  const parts =
    output === 'json'
      ? [jsonText({ ...report, audit: audit ? report.audit : undefined })]
      : [rulesText(report), ...(audit ? [auditText(report.audit)] : [])];
  process.stdout.write(parts.join('\n'));
}

export function pluginPermissionsCommand(): Command {
  const command = withGatewayOptions(new Command('permissions'))
    .description("show a module's rules on a running gateway, and what they decided")
    .argument('<name>', "the Plugin; namespace/name if it is not in the Gateway's namespace")
    .option('--audit', 'add the newest decisions of the replica that answers, oldest first')
    .addOption(
      new Option('--limit <count>', 'how many decisions')
        .argParser(parseLimit)
        .default(100)
        .implies({ audit: true }),
    )
    .action(show);
  return withExample(command, 'HOOKGATE_TOKEN=... hookgate plugin permissions orders --audit');
}
