import type { VNode } from 'preact';
import { hasToken, setToken } from '../api.ts';

export function SignIn({ onDone }: { onDone(): void }): VNode {
  const submit = (event: Event): void => {
    event.preventDefault();
    setToken(String(new FormData(event.target as HTMLFormElement).get('token')).trim());
    onDone();
  };
  return (
    <form class="card sign-in" onSubmit={submit}>
      <h1>Sign in</h1>
      <label for="token">
        The value of <code>server.token</code> in the config
      </label>
      <input id="token" name="token" type="password" autocomplete="current-password" required />
      {hasToken() && (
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
