import { pino } from 'pino';
import { resolvePipelineSettings, type PipelineSettings } from '../../src/api/fields/pipeline-settings.ts';
import type { CallInfo } from '../../src/pipeline/context.ts';
import type { ChainLinks } from '../../src/pipeline/chain-index.ts';
import { Chain } from '../../src/pipeline/chain.ts';
import { withDefaults, type Link } from '../../src/pipeline/link.ts';
import type { PluginReport, ShadowReport } from '../../src/pipeline/observer.ts';
import type { HookHandler, HookHandlers, HookResult } from '../../src/pipeline/plugin.ts';
import { PluginHealth } from '../../src/pipeline/plugin-health.ts';

export function aLink(name: string, handlers: HookHandlers, fields: Partial<Link> = {}): Link {
  const placed = withDefaults({}, Object.keys(handlers));
  return { name, instance: { handlers }, health: new PluginHealth(), ...placed, ...fields };
}

export function onPre(name: string, handler: HookHandler<'tool_pre_invoke'>, fields?: Partial<Link>) {
  return aLink(name, { tool_pre_invoke: handler }, fields);
}

export function onPost(name: string, handler: HookHandler<'tool_post_invoke'>, fields?: Partial<Link>) {
  return aLink(name, { tool_post_invoke: handler }, fields);
}

export function block(code = 'NO'): HookResult<never> {
  return {
    continueProcessing: false,
    violation: { code, reason: 'Not allowed', description: 'A test says no' },
  };
}

export function never(): Promise<never> {
  return new Promise(() => {});
}

export function aChain(links: Link[], settings: PipelineSettings = {}, overrides?: ChainLinks['overrides']) {
  const reports: PluginReport[] = [];
  const shadowReports: ShadowReport[] = [];
  const logs: string[] = [];
  const chain = new Chain(
    { links, overrides },
    {
      settings: resolvePipelineSettings(settings),
      logger: pino({}, { write: (line) => logs.push(line) }),
      observer: (report) => reports.push(report),
      shadowObserver: (report) => shadowReports.push(report),
    },
  );
  const begin = (info: Partial<CallInfo> = {}) => chain.begin({ requestId: 'request-1', ...info });
  return {
    chain,
    logs,
    shadowReports,
    begin,
    pre: async (info?: Partial<CallInfo>, name = 'search', args = {}) =>
      begin(info).run('tool_pre_invoke', { name, args }),
    /** `name:verdict` for each plugin since the last look. */
    verdicts: () => reports.splice(0).map(({ plugin, verdict }) => `${plugin}:${verdict}`),
  };
}
