import { CALL_HOOKS, definitionOf } from '../../../api/hooks.ts';
import type { HookHandlers, PluginInstance } from '../../../pipeline/plugin.ts';
import type { JsonObject } from '../../../util/json.ts';
import { memoize } from '../../../util/memoize.ts';
import { defineBuiltin } from '../define.ts';
import { textHandlers, type TextGuard } from '../shared/text-hooks.ts';
import { sensitiveDataConfig, type SensitiveDataConfig } from './config.ts';
import type { DataClass } from './detection/finding.ts';
import { exposureTo } from './exposure.ts';
import { ConfiguredFinder, type Finder } from './finder.ts';
import { requestGuard, resultGuard, withPresidio } from './guards.ts';
import { loosened } from './loosen.ts';
import { PlaceholderKeys } from './placeholders/keys.ts';
import { PlaceholderMasker } from './placeholders/masker.ts';
import { RestoreRule } from './placeholders/restore-rules.ts';
import { Presidio } from './presidio.ts';

type Actions = SensitiveDataConfig['results'];

export const sensitiveData = defineBuiltin({
  name: 'sensitive_data',
  description:
    'Masks secrets and personal data in results, restores them for listed tools, and keeps secrets out of calls.',
  kinds: [],
  hooks: CALL_HOOKS,
  config: sensitiveDataConfig,
  actsBy({ results, arguments: args }) {
    const blocks = classesWith(results, 'block').length + classesWith(args, 'block').length > 0;
    if (classesWith(results, 'mask').length > 0) return blocks ? 'blocking and editing' : 'editing';
    return blocks ? 'blocking' : undefined;
  },
  review({ results, restore }) {
    if (restore.length === 0 || classesWith(results, 'mask').length > 0) return [];
    const message =
      'Nothing is masked, so nothing can be restored. Set a class in results to mask, or remove restore.';
    return [{ severity: 'warning', key: 'restore', message }];
  },
  create(config, host) {
    const presidio = config.presidio && new Presidio(config.presidio, host);
    return {
      ...instanceOf(config, host.salt, presidio),
      // With the live key, whoever may try a call could make it in a user's name and read that user's values.
      forTrial: () => instanceOf(config, `trial ${host.salt}`, presidio),
      shutdown: () => presidio?.close(),
    };
  },
});

function classesWith({ secrets, personal }: Actions, ...actions: Actions['secrets'][]): DataClass[] {
  const classes: DataClass[] = [];
  if (actions.includes(secrets)) classes.push('secret');
  if (actions.includes(personal)) classes.push('personal');
  return classes;
}

function instanceOf(config: SensitiveDataConfig, secret: string, presidio?: Presidio): PluginInstance {
  function handlersOn(
    stage: string,
    classes: DataClass[],
    guardWith: (finder: Finder) => TextGuard,
  ): HookHandlers {
    const hooks = CALL_HOOKS.filter((hook) => definitionOf(hook).stage === stage);
    if (classes.length === 0) return textHandlers(() => undefined, hooks);
    const finder = new ConfiguredFinder(config, classes);
    const usesPresidio = presidio !== undefined && classes.includes('personal');
    return textHandlers(usesPresidio ? withPresidio(presidio, finder, guardWith) : guardWith(finder), hooks);
  }

  const policy = {
    keys: new PlaceholderKeys(secret),
    rules: config.restore.map((entry) => new RestoreRule(entry)),
  };
  const inResults = classesWith(config.results, 'mask', 'block');
  const blocked = classesWith(config.results, 'block');
  const handlers = {
    ...handlersOn('pre', classesWith(config.arguments, 'block'), requestGuard),
    ...handlersOn('post', inResults, (finder) => resultGuard(finder, policy, blocked)),
  };
  if (inResults.length === 0) return { handlers };

  const exposure = exposureTo(new ConfiguredFinder(config, inResults));
  const loosen = memoize((schema: JsonObject) => loosened(schema, exposure));
  return { handlers, masker: new PlaceholderMasker(policy, loosen) };
}
