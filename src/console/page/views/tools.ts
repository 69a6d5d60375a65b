import type { SavedTool, ShownTool, ToolOwner } from '../../tools/schemas.ts';
import { get, send } from '../api.ts';
import { fill, h, type Child } from '../dom.ts';
import { submitting } from '../forms.ts';
import { loaded } from '../loaded.ts';
import { button, card, chips, code, empty, heading, note, table } from '../parts.ts';
import type { ViewContext } from '../address.ts';
import { toolForm, toolPath } from './tool-form.ts';

function traits(tool: ShownTool): HTMLElement {
  const { auth, deprecated, pluginChainPre: pre, pluginChainPost: post } = tool;
  return chips([
    deprecated && 'deprecated',
    auth?.authType,
    tool.exposePassthrough && 'passthrough',
    pre?.length ? `pre: ${pre.join(', ')}` : undefined,
    post?.length ? `post: ${post.join(', ')}` : undefined,
  ]);
}

export function toolsView({ gateway }: ViewContext): Child {
  const dialog = h('dialog', { 'aria-labelledby': 'dialog-title' });
  const news = h('div', 'stack');
  let isOwned = false;

  function open(title: string, form: HTMLElement): void {
    fill(dialog, h('h2', { id: 'dialog-title' }, title), form);
    dialog.showModal();
  }

  function finish(message: string, warnings: readonly string[] = []): void {
    dialog.close();
    fill(
      news,
      note('good', message),
      warnings.map((warning) => note('warn', warning)),
    );
    list.reload();
  }

  function edit(tool?: ShownTool): void {
    const done = (saved?: SavedTool): void =>
      saved
        ? finish(`Saved ${saved.name}. It is in force once the Gateway is Ready.`, saved.warnings)
        : dialog.close();
    open(tool ? `Edit ${tool.name}` : 'Add a REST tool', toolForm({ gateway, tool, isOwned, done }));
  }

  function remove(tool: ShownTool): void {
    const outcome = h('div', 'stack');
    const confirmed = async (): Promise<void> => {
      await send('DELETE', toolPath(tool), { gateway });
      finish(`Removed ${tool.name}.`);
    };
    const cancel = button('Cancel', () => dialog.close());
    const actions = h('div', 'actions', h('button', 'danger', isOwned ? 'Show the YAML' : 'Remove'), cancel);
    open(
      `Remove ${tool.name}?`,
      submitting(
        outcome,
        confirmed,
        h('p', {}, 'Calls of this tool will fail from then on.'),
        outcome,
        actions,
      ),
    );
    cancel.focus();
  }

  function row(tool: ShownTool): Child[] {
    const action = (verb: string, act: (tool: ShownTool) => void): HTMLElement =>
      h(
        'button',
        { type: 'button', class: 'link', 'aria-label': `${verb} ${tool.name}`, click: () => act(tool) },
        verb,
      );
    return [
      [h('strong', {}, tool.name), tool.description && h('p', 'muted clamp', tool.description)],
      [h('span', 'method', tool.requestType), ' ', code(tool.url)],
      traits(tool),
      h('div', 'actions', action('Edit', edit), action('Remove', remove)),
    ];
  }

  function draw([tools, { ownedBy }]: [ShownTool[], ToolOwner]): Child {
    isOwned = ownedBy !== undefined;
    const none = empty(
      'No REST tools',
      'Add one to offer an HTTP endpoint as an MCP tool, behind the same guardrails.',
    );
    return [
      ownedBy && note('plain', `${ownedBy} So an edit gives you the YAML to commit.`),
      card(
        undefined,
        tools.length === 0 ? none : table(['Tool', 'Endpoint', 'Details', 'Actions'], tools.map(row)),
      ),
    ];
  }

  const list = loaded(
    () => Promise.all([get<ShownTool[]>('tools', { gateway }), get<ToolOwner>('api/owner', { gateway })]),
    draw,
  );
  // A typed credential must not linger in the page.
  dialog.addEventListener('close', () => dialog.open || fill(dialog));
  const about = 'HTTP endpoints that this Gateway offers as MCP tools.';
  return [
    heading(
      'REST tools',
      about,
      button('Add Tool', () => edit(), 'primary'),
    ),
    news,
    list.element,
    dialog,
  ];
}
