import type { SignedIn } from '../../../../api/policy/approval-sign-in.ts';
import { ask, credential, messageOf, Refusal, ROOT } from './api.ts';
import { showList } from './list.ts';
import { showRequest } from './request.ts';
import { returnFromIssuer, showSignIn } from './sign-in.ts';
import { find, showNotice } from './templates.ts';

/** What follows `/approvals/` in the address. */
function currentName(): string {
  return location.pathname.slice(ROOT.pathname.length).replace(/\/$/, '');
}

function showFailure(error: unknown): void {
  showNotice('The page could not be loaded', messageOf(error));
}

function signIn(problem = ''): void {
  showSignIn(problem, enter).catch(showFailure);
}

function fail(error: unknown): void {
  if (error instanceof Refusal && error.status === 401) signIn(error.message);
  else showFailure(error);
}

/** Rejects if the gateway does not accept the credential. */
async function enter(): Promise<void> {
  const { user, tenant } = await ask<SignedIn>('me').catch((error: unknown) => {
    credential.forget();
    throw error;
  });
  find(document, '#who').textContent = tenant === undefined ? user : `${user} of ${tenant}`;
  find(document, '#account').hidden = false;

  const name = currentName();
  if (name === '') await showList().catch(fail);
  else if (/^[0-9a-f]+$/.test(name)) await showRequest(name, fail).catch(fail);
  else showNotice('No such request', 'This is not the address of a request. Check the link.');
}

async function start(): Promise<void> {
  if (currentName() === 'callback') await returnFromIssuer();
  if (credential.get() === undefined) signIn();
  else await enter();
}

find<HTMLAnchorElement>(document, '#all').href = ROOT.href;
find(document, '#sign-out').addEventListener('click', () => {
  credential.forget();
  location.reload();
});
// A page that the browser kept for its Back button may show a call to someone who has since signed out.
addEventListener('pageshow', ({ persisted }) => persisted && location.reload());
start().catch((error: unknown) => signIn(messageOf(error)));
