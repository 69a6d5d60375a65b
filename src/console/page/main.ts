import type { Session } from '../schemas.ts';
import { failureOf, get, SIGNED_OUT, token } from './api.ts';
import { fill } from './dom.ts';
import { frame } from './frame.ts';
import { signInScreen } from './sign-in.ts';
import { applyTheme } from './theme.ts';

let signedIn = new AbortController();

function askForToken(refusal?: string): void {
  signedIn.abort();
  document.title = 'Sign in · Hookgate';
  fill(document.body, signInScreen(refusal, enter));
  document.querySelector('input')?.focus();
}

function signOut(refusal?: string): void {
  token.forget();
  askForToken(refusal);
}

async function enter(): Promise<void> {
  signedIn.abort();
  signedIn = new AbortController();
  const session = await get<Session>('api/session');
  fill(document.body, await frame(session, () => signOut(), signedIn.signal));
}

/** The link that `hookgate run` prints has the token in its fragment. It must not stay in the address bar. */
function takeTokenFromLink(): boolean {
  const [, given] = /^#token=([\w-]+)$/.exec(location.hash) ?? [];
  if (given === undefined) return false;
  token.set(given);
  history.replaceState(null, '', '#/');
  return true;
}

function start(): void {
  if (token.get() === null) askForToken();
  else enter().catch((error: unknown) => askForToken(failureOf(error).detail));
}

applyTheme();
addEventListener(SIGNED_OUT, (event) => {
  // Several requests may fail together. Only the first failure is shown.
  if (token.get() !== null) signOut((event as CustomEvent<string>).detail);
});
addEventListener('hashchange', () => takeTokenFromLink() && start());
takeTokenFromLink();
start();
