import { JumpBox } from '@/components/requests/jump-box';
import { PageHeader } from '@/components/ui/page-header';
import { RetryButton } from '@/components/ui/retry-button';
import { EmptyState } from '@/components/ui/states';

export function UnknownTrace() {
  return (
    <>
      <PageHeader title="Trace not found" parent={{ label: 'Requests', href: '/requests' }} />
      <EmptyState title="No trace or request has this id">
        <p>It may not have arrived yet, since SDKs send spans in batches. Or it was not sampled, or it has expired.</p>
        <div className="flex gap-2 text-ink">
          <JumpBox className="flex-1" />
          <RetryButton />
        </div>
      </EmptyState>
    </>
  );
}
