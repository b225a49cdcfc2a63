import { Download } from 'lucide-react';
import type { ReactNode } from 'react';
import { buttonClass } from './button';

export const DownloadLink = ({ href, children }: { href: string; children: ReactNode }) => (
  <a href={href} download className={buttonClass()}>
    <Download aria-hidden />
    {children}
  </a>
);
