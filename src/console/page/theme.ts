import { field, select } from './forms.ts';

const THEME_KEY = 'hookgate-theme';

export function applyTheme(): void {
  document.documentElement.dataset.theme = localStorage.getItem(THEME_KEY) ?? 'system';
}

export function themeField(): HTMLElement {
  const choice = select(
    { system: 'System', light: 'Light', dark: 'Dark' },
    document.documentElement.dataset.theme,
  );
  choice.addEventListener('change', () => {
    localStorage.setItem(THEME_KEY, choice.value);
    applyTheme();
  });
  return field('Theme', choice);
}
