import type { HookResult } from '../../../pipeline/plugin.ts';
import { defineBuiltin } from '../define.ts';
import { firstObjection } from '../shared/urls.ts';
import { config, DEFAULT_ENTROPY_THRESHOLD } from './config.ts';
import type { Refusal } from './judge.ts';

export const urlReputation = defineBuiltin({
  name: 'url_reputation',
  description: 'Blocks URLs by scheme, domain, pattern and the look of their host.',
  kinds: [
    'cpex_url_reputation.URLReputationPlugin',
    'cpex_url_reputation.url_reputation.URLReputationPlugin',
    'plugins.url_reputation.url_reputation.URLReputationPlugin',
  ],
  hooks: ['resource_pre_fetch', 'tool_pre_invoke'],
  config,
  actsBy: () => 'blocking',
  review(settings) {
    if (settings.use_heuristic_check || settings.entropy_threshold === DEFAULT_ENTROPY_THRESHOLD) return [];
    const message = 'This has no effect until use_heuristic_check is true.';
    return [{ severity: 'warning', key: 'entropy_threshold', message }];
  },
  async create(settings) {
    // It builds its tables of domains and scripts as it loads.
    const { urlJudge } = await import('./judge.ts');
    const judge = urlJudge(settings);
    return {
      handlers: {
        resource_pre_fetch: ({ uri }) => resultOf(judge({ url: uri, form: 'whole' }), 1),
        tool_pre_invoke({ args }) {
          let checked = 0;
          const refusal = firstObjection(args, (found) => {
            const verdict = judge(found);
            if (verdict || found.form !== 'bare') checked++;
            return verdict;
          });
          return checked === 0 ? undefined : resultOf(refusal, checked);
        },
      },
    };
  },
});

function resultOf(refusal: Refusal | undefined, checked: number): HookResult<never> {
  const metadata = {
    url_reputation: {
      total_checked: checked,
      total_blocked: refusal ? 1 : 0,
      reputation_categories: refusal ? [refusal.category] : [],
    },
  };
  return refusal ? { continueProcessing: false, violation: refusal.violation, metadata } : { metadata };
}
