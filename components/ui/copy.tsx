'use client';
import { Check, Copy } from 'lucide-react';
import { useEffect, useState, type ComponentProps } from 'react';
import { Button } from './button';

async function copyText(text: string): Promise<void> {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  // The clipboard API is absent on plain HTTP, which is how many internal dashboards are served.
  const field = Object.assign(document.createElement('textarea'), { value: text, className: 'fixed top-0 opacity-0' });
  document.body.append(field);
  field.select();
  const copied = document.execCommand('copy');
  field.remove();
  if (!copied) throw new Error('The browser refused to copy.');
}

export function CopyButton({
  text,
  label = 'Copy',
  ...look
}: { text: string; label?: string } & ComponentProps<typeof Button>) {
  const [result, setResult] = useState<'Copied' | 'Could not copy' | null>(null);
  useEffect(() => {
    const timer = result && setTimeout(() => setResult(null), 2000);
    return () => clearTimeout(timer ?? undefined);
  }, [result]);
  const copy = () =>
    copyText(text).then(
      () => setResult('Copied'),
      () => setResult('Could not copy'),
    );
  return (
    <Button {...look} onClick={copy}>
      {result === 'Copied' ? <Check aria-hidden /> : <Copy aria-hidden />}
      <span aria-live="polite">{result ?? label}</span>
    </Button>
  );
}

/** Text to paste into a shell or a config file. */
export function CopyBlock({ label, text }: { label: string; text: string }) {
  return (
    <figure className="min-w-0 rounded-md border bg-sunken">
      <figcaption className="flex items-center justify-between gap-2 border-b py-0.5 pr-0.5 pl-3 text-xs text-muted">
        {label}
        <CopyButton text={text} variant="quiet" small />
      </figcaption>
      <pre tabIndex={0} className="overflow-x-auto p-3 text-xs leading-5">
        {text}
      </pre>
    </figure>
  );
}
