import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { reloadAll, token } from '../api.ts';

const signOuts = new BroadcastChannel('pickpace-sign-out');

function forgetToken(): void {
  token.set(null);
  // Uploaded files and all that was fetched go with the page.
  location.reload();
}

signOuts.onmessage = forgetToken;

/** Shown when the daemon has answered 401 to the token that is held, or to none. */
export function SignIn(): VNode {
  useEffect(() => document.getElementById('token')?.focus(), []);
  const submit = (event: Event): void => {
    event.preventDefault();
    const typed = String(new FormData(event.target as HTMLFormElement).get('token')).trim();
    // A header cannot carry other characters, and no token holds them.
    token.set(typed.replace(/[^\x20-\xff]/g, '?'));
    reloadAll();
  };
  return (
    <form class="card sign-in" onSubmit={submit}>
      <h1>Sign in</h1>
      <label for="token">
        The value of <code>server.token</code> in the config
      </label>
      <input id="token" name="token" type="password" autocomplete="current-password" required />
      {token.use() !== null && (
        <p class="notice bad" role="alert">
          That token was refused.
        </p>
      )}
      <button type="submit" class="primary">
        Open the console
      </button>
    </form>
  );
}

export function SignOut(): VNode | null {
  if (token.use() === null) return null;
  const leave = (): void => {
    signOuts.postMessage('');
    forgetToken();
  };
  return (
    <button type="button" class="quiet" onClick={leave}>
      Sign out
    </button>
  );
}
