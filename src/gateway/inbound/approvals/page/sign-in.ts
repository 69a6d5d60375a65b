import type { SignInOptions, StartedSignIn } from '../../../../api/policy/approval-sign-in.ts';
import { ask, credential, messageOf, ROOT, tabValue } from './api.ts';
import { find, fromTemplate, part, show } from './templates.ts';

const FOR_A_HEADER = /^[!-~]+$/;

/** A sign-in at the issuer that this tab has started. An answer to any other is refused. */
const started = tabValue<{ flow: string; returnTo: string; headers: Record<string, string> }>('sign-in');

function keep(token: string, headers: Record<string, string>): void {
  if (!FOR_A_HEADER.test(token)) throw new Error('That is not a key or a token. Paste it with nothing else.');
  credential.set({ ...headers, authorization: `Bearer ${token}` });
}

async function goToIssuer(headers: Record<string, string>): Promise<void> {
  const { url, flow } = await ask<StartedSignIn>('sign-in', {});
  started.set({ flow, returnTo: location.href, headers });
  location.assign(url);
}

/** Takes the issuer's answer, and goes back to the address that the person first opened. */
export async function returnFromIssuer(): Promise<void> {
  const query = location.search;
  const pending = started.get();
  started.forget();
  history.replaceState(null, '', pending?.returnTo ?? ROOT);
  if (pending === undefined) throw new Error('This sign-in was not started in this tab. Sign in again.');
  const { token } = await ask<{ token: string }>('callback', { flow: pending.flow, query });
  keep(token, pending.headers);
}

/** `problem` says why the last credential was not accepted. `enter` is called once there is a new one. */
export async function showSignIn(problem: string, enter: () => Promise<void>): Promise<void> {
  credential.forget();
  find(document, '#account').hidden = true;
  const { issuer, tenantHeader } = await ask<SignInOptions>('sign-in');
  const view = fromTemplate('sign-in', { problem, issuer: issuer ?? '' });
  const alert = part(view, 'problem');
  const key = find<HTMLInputElement>(view, '#key');
  const tenant = find<HTMLInputElement>(view, '#tenant');

  async function attempt(signIn: (headers: Record<string, string>) => Promise<void>): Promise<void> {
    const name = tenant.value.trim();
    try {
      if (name !== '' && !FOR_A_HEADER.test(name)) throw new Error('That is not the name of a tenant.');
      await signIn(name === '' ? {} : { [tenantHeader]: name });
    } catch (error) {
      alert.textContent = messageOf(error);
    }
  }

  const atIssuer = part(view, 'at-issuer');
  atIssuer.hidden = issuer === undefined;
  find(atIssuer, 'button').addEventListener('click', () => void attempt(goToIssuer));
  find(view, 'form').addEventListener('submit', (event) => {
    event.preventDefault();
    void attempt((headers) => {
      keep(key.value.trim(), headers);
      return enter();
    });
  });
  show(view);
}
