'use client';
import { createPortal } from 'react-dom';

/** A bar along the top of the window while a page loads. */
export function BusyBar({ busy }: { busy: boolean }) {
  if (!busy) return null;
  const bar = (
    <div
      role="progressbar"
      aria-label="Loading"
      className="fixed inset-x-0 top-0 z-50 h-0.5 bg-accent-mark motion-safe:animate-pulse"
    />
  );
  return createPortal(bar, document.body);
}
