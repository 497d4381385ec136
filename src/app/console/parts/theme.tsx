import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { Stored } from '../shared.ts';

const choice = new Stored('localStorage', 'pickpace-theme');
const systemIsDark = matchMedia('(prefers-color-scheme: dark)');
const wanted = (): string => choice.value ?? (systemIsDark.matches ? 'dark' : 'light');

/** Follows the system until the user chooses. */
export function ThemeSwitch(): VNode {
  const [theme, setTheme] = useState(wanted);
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = theme;
    dispatchEvent(new Event('themechange'));
    systemIsDark.onchange = () => setTheme(wanted());
  }, [theme]);
  const other = theme === 'dark' ? 'light' : 'dark';
  const choose = (): void => {
    choice.set(other);
    setTheme(other);
  };
  return (
    <button type="button" class="quiet" onClick={choose}>
      {other === 'dark' ? 'Dark' : 'Light'} theme
    </button>
  );
}
