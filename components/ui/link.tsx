'use client';
import NextLink, { useLinkStatus } from 'next/link';
import type { ComponentProps } from 'react';
import { BusyBar } from './busy-bar';

const Pending = () => <BusyBar busy={useLinkStatus().pending} />;

/** Every page runs queries, so none is prefetched; a bar shows while the next one loads. */
export function Link({ children, ...props }: ComponentProps<typeof NextLink>) {
  return (
    <NextLink prefetch={false} {...props}>
      {children}
      <Pending />
    </NextLink>
  );
}
