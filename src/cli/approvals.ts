import { Command, InvalidArgumentError, Option } from 'commander';
import type { z } from 'zod';
import type { ApprovalDecision, ApprovalView } from '../api/policy/approval.ts';
import { visibleJson } from '../util/visible-json.ts';
import { approvalDetails, approvalTable } from './policy/approval-text.ts';
import { askWithToken, parseUrl, withGatewayOptions, type GatewayOptions } from './shared/admin-client.ts';
import { withExample } from './shared/options.ts';

const EXAMPLE_ID = '3f6c1c2a7e900b6f0c1e58d44d0b9d55a41c77e2b05d93f8';
const TOKEN_ADVICE = "Set HOOKGATE_TOKEN to an approver's API key or token.";

interface Flags extends GatewayOptions {
  tenant?: string;
  tenantHeader?: string;
  reason?: string;
}

/** Unlike other commands' URLs, it keeps its path, as `spec.publicUrl` may have one. */
function parseGatewayUrl(text: string): string {
  return parseUrl(text) + new URL(text).pathname.replace(/(\/mcp|\/approvals)?\/?$/, '');
}

function matching(pattern: RegExp, advice: string): (text: string) => string {
  return (text) => {
    if (pattern.test(text)) return text;
    throw new InvalidArgumentError(advice);
  };
}

const parseId = matching(/^[0-9a-f]{48}$/, 'Write the whole id, as `hookgate approvals list` prints it.');
const parseTenant = matching(/^[!-~]+$/, "Write the Tenant's name.");
const parseHeader = matching(/^[-\w]+$/, "Write the header's name, as in the Gateway's tenancy.header.");

async function ask<Answer>(
  flags: Flags,
  path: string,
  schema: z.ZodType<Answer>,
  body?: object,
): Promise<Answer> {
  const { DEFAULT_TENANT_HEADER } = await import('../api/fields/tenancy.ts');
  const { url, tenant, tenantHeader = DEFAULT_TENANT_HEADER } = flags;
  const token = process.env.HOOKGATE_TOKEN;
  const headers = tenant === undefined ? {} : { [tenantHeader]: tenant };
  const server = { noun: 'gateway', flag: '--url', url, token, tokenAdvice: TOKEN_ADVICE, headers };
  return askWithToken(server, path, schema, body);
}

async function list(flags: Flags): Promise<void> {
  const { approvalList } = await import('../api/policy/approval.ts');
  const answer = await ask(flags, '/approvals', approvalList);
  process.stdout.write(flags.output === 'json' ? `${visibleJson(answer)}\n` : approvalTable(answer));
}

/** Prints one request, after deciding it if there is a decision. */
async function showOne(id: string, flags: Flags, decision?: ApprovalDecision): Promise<void> {
  const { approvalView } = await import('../api/policy/approval.ts');
  const view: ApprovalView = await ask(flags, `/approvals/${id}`, approvalView, decision);
  process.stdout.write(flags.output === 'json' ? `${visibleJson(view)}\n` : approvalDetails(view));
}

function subcommand(name: string, description: string, example: string): Command {
  const command = withGatewayOptions(new Command(name), parseGatewayUrl)
    .description(description)
    .option('--tenant <name>', 'the tenant to act for, if the credential holds several', parseTenant)
    .addOption(
      new Option('--tenant-header <name>', "the Gateway's tenancy.header, if it sets one").argParser(
        parseHeader,
      ),
    );
  return withExample(command, `HOOKGATE_TOKEN=... hookgate approvals ${name} ${example}`);
}

function aboutOne(name: string, description: string, example = EXAMPLE_ID): Command {
  return subcommand(name, description, example).argument('<id>', 'the request', parseId);
}

function decideCommand(decision: ApprovalDecision['decision'], description: string): Command {
  return aboutOne(decision, description, `${EXAMPLE_ID} --reason 'Asked the customer'`)
    .option('--reason <text>', 'why; the caller is told it after a denial')
    .action((id: string, flags: Flags) => showOne(id, flags, { decision, reason: flags.reason }));
}

export function approvalsCommand(): Command {
  const command = new Command('approvals')
    .description('see and decide the calls that wait for your approval')
    .addCommand(
      subcommand('list', 'list the requests that you may decide', '--url https://mcp.example.com').action(
        list,
      ),
    )
    .addCommand(
      aboutOne('show', 'show one request, with all its arguments').action((id: string, flags: Flags) =>
        showOne(id, flags),
      ),
    )
    .addCommand(decideCommand('approve', 'let the caller run that call once'))
    .addCommand(decideCommand('deny', 'refuse the call'));
  return withExample(command, 'HOOKGATE_TOKEN=... hookgate approvals list');
}
