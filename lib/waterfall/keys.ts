import type { Row } from './rows';

/** Where a key leads from the row at `index`: to another row, or to opening or closing this one. */
export function afterKey(rows: Row[], index: number, key: string): { index: number } | { open: boolean } | null {
  const { open, level } = rows[index]!;
  const to = (target: number) => ({ index: Math.min(rows.length - 1, Math.max(0, target)) });
  switch (key) {
    case 'ArrowDown':
    case 'j':
      return to(index + 1);
    case 'ArrowUp':
    case 'k':
      return to(index - 1);
    case 'PageDown':
      return to(index + 15);
    case 'PageUp':
      return to(index - 15);
    case 'Home':
      return to(0);
    case 'End':
      return to(rows.length);
    case 'ArrowRight':
      return open === false ? { open: true } : to(open ? index + 1 : index);
    case 'ArrowLeft':
      if (open) return { open: false };
      return to(level ? rows.findLastIndex((row, i) => i < index && row.level < level) : index);
    case 'Enter':
    case ' ':
      return { open: !open };
    default:
      return null;
  }
}
