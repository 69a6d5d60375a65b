import type { ChainLink, EffectiveChain } from '../../../api/policy/inspection.ts';
import { get } from '../api.ts';
import { h, type Child } from '../dom.ts';
import { field, filters, input, kindSelect, nameField, offeredTools, tenantField } from '../forms.ts';
import { loaded } from '../loaded.ts';
import { card, chips, code, empty, heading, muted, note } from '../parts.ts';
import { linkTo, remember, type ViewContext } from '../address.ts';
import { shortRevision } from '../words.ts';

type Choice = Record<'tenant' | 'kind' | 'name', string>;

function conditionWords(link: ChainLink): string | undefined {
  const each = link.onlyIf?.map((condition) =>
    Object.entries(condition)
      .map(([key, values]) => `${key}: ${[values].flat().join(', ')}`)
      .join(' and '),
  );
  return each && `Only if ${each.join(', or ')}`;
}

function linkBox(link: ChainLink): HTMLElement {
  const { plugin, builtin, mode, priority, onError, shadow, replaces } = link;
  const marks = [
    shadow && (replaces ? `shadow of ${replaces}` : 'shadow'),
    link.layer === 'tenant' && "tenant's own",
    link.overridden && 'overridden',
  ];
  const condition = conditionWords(link);
  return h(
    'li',
    shadow ? 'link shadow' : 'link',
    h(
      'div',
      {},
      h('strong', {}, plugin),
      ' ',
      builtin !== plugin && muted(builtin),
      ' ',
      h('span', 'marks', chips(marks)),
    ),
    chips([mode, builtin === 'rules' && 'rules run last', `priority ${priority}`, `on error: ${onError}`]),
    condition && h('small', {}, condition),
  );
}

function stage({ hook, links }: EffectiveChain['hooks'][number]): HTMLElement {
  const content =
    links.length === 0 ? h('p', 'muted', 'No plugin runs here.') : h('ol', {}, links.map(linkBox));
  return h('li', 'stage', code(hook), content);
}

function end(role: string, what: Child): HTMLElement {
  return h('li', 'stage end', h('strong', {}, role), h('p', {}, what));
}

function picture(chain: EffectiveChain, choice: Choice): Child {
  const isAfter = ({ hook }: { hook: string }): boolean => hook.includes('_post_');
  const flow = h(
    'ol',
    'flow',
    end('Caller', choice.tenant ? `Of tenant ${choice.tenant}` : 'With no tenant'),
    chain.hooks.filter((hook) => !isAfter(hook)).map(stage),
    end('Upstream', [code(choice.name), chain.upstream && ` on ${chain.upstream}`]),
    chain.hooks.filter(isAfter).map(stage),
    end('Reply', 'To the caller'),
  );
  const tryIt = h('a', { class: 'aside', href: linkTo('try', choice) }, 'Try this call');
  return [
    chain.missing &&
      note('bad', `Every call is refused: the tool's chain names ${chain.missing}, which is not loaded.`),
    card([h('span', {}, 'At revision ', code(shortRevision(chain.revision))), tryIt], flow),
  ];
}

export function chainView({ gateway, params }: ViewContext): Child {
  const tenant = input(params.tenant, { placeholder: 'None' });
  const kind = kindSelect(params.kind);
  const name = input(params.name);
  const tools = offeredTools(gateway);
  const chosen = (): Choice => ({ tenant: tenant.value.trim(), kind: kind.value, name: name.value.trim() });
  const hasName = tools.then(
    ([first]) => void (name.value ||= first?.name ?? ''),
    () => undefined,
  );

  async function load(): Promise<{ choice: Choice; chain?: EffectiveChain }> {
    await hasName;
    const choice = chosen();
    if (choice.name === '') return tools.then(() => ({ choice }));
    return { choice, chain: await get<EffectiveChain>('api/chain', { gateway, ...choice }) };
  }
  const unnamed = card(
    undefined,
    empty('Name a call', 'Write the name of a tool, prompt or agent, or the URI of a resource.'),
  );
  const region = loaded(load, ({ choice, chain }) => (chain ? picture(chain, choice) : unnamed));
  const changed = (): void => {
    remember(chosen());
    region.reload();
  };
  return [
    heading('Chain', 'The plugins that one call meets, in running order, after conditions and overrides.'),
    filters(changed, tenantField(tenant, gateway), field('Kind', kind), nameField(name, tools)),
    region.element,
  ];
}
