'use client';
import { Button } from '@/components/ui/button';
import { PageHeader } from '@/components/ui/page-header';
import { EmptyState } from '@/components/ui/states';

export default function PageError({ error }: { error: Error & { digest?: string } }) {
  return (
    <>
      <PageHeader title="Error" />
      <EmptyState title="This page failed to draw">
        <p>{error.digest ? `The server's log has the details, under ${error.digest}.` : error.message}</p>
        <Button className="self-center" onClick={() => location.reload()}>
          Reload
        </Button>
      </EmptyState>
    </>
  );
}
