export const THEMES = ['system', 'light', 'dark'] as const;
export type Theme = (typeof THEMES)[number];

/** The reader's settings. They live in cookies, so that the server draws a page right the first time. */
export interface Preferences {
  theme: Theme;
  /** An IANA name: the server's `timezone`, unless the reader chose another. */
  zone: string;
}

export const preferenceCookie = (name: keyof Preferences): string => `hopwatch-${name}`;
