import { token } from './api.ts';
import { h } from './dom.ts';
import { field, input, submitting } from './forms.ts';
import { code, note } from './parts.ts';

export function brand(): HTMLElement {
  return h('div', 'brand', h('img', { src: 'page/icon.svg', alt: '', width: 26, height: 26 }), 'Hookgate');
}

export function signInScreen(refusal: string | undefined, enter: () => Promise<void>): HTMLElement {
  const entry = input('', { type: 'password', required: true, pattern: '\\s*[!-~]+\\s*' });
  const outcome = h('div', 'stack', refusal && note('bad', refusal));
  const form = submitting(
    outcome,
    () => {
      token.set(entry.value.trim());
      return enter();
    },
    field('Token', entry, 'It is kept in this tab until you close it.'),
    outcome,
    h('button', 'primary', 'Sign in'),
  );
  const advice = [
    h(
      'p',
      'muted',
      'On a cluster, use a Kubernetes token, as from ',
      code('kubectl create token NAME'),
      '. You can see and do what its RBAC allows.',
    ),
    h('p', 'muted', 'On a laptop, open the link that ', code('hookgate run'), ' printed.'),
  ];
  return h('main', 'sign-in', h('div', 'card', brand(), h('h1', {}, 'Sign in'), form, advice));
}
