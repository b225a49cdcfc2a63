'use client';
import { useState } from 'react';
import { looksLikeId } from '@/lib/jump-target';
import { jumpLink } from '@/lib/links';
import { useUrlState } from '../filters/use-url-state';
import { BusyBar } from '../ui/busy-bar';
import { Input } from '../ui/form';

export function JumpBox({ className }: { className?: string }) {
  const { scope, go, pending } = useUrlState();
  const [text, setText] = useState('');
  return (
    <>
      <Input
        type="search"
        aria-label="Open a trace id, traceparent or request id"
        placeholder="Trace id, traceparent or request id"
        value={text}
        onChange={(event) => setText(event.target.value)}
        onKeyDown={(event) => event.key === 'Enter' && text.trim() && go(jumpLink(text, scope))}
        onPaste={({ clipboardData }) => {
          const pasted = clipboardData.getData('text');
          if (looksLikeId(pasted)) go(jumpLink(pasted, scope));
        }}
        className={className}
      />
      <BusyBar busy={pending} />
    </>
  );
}
