import { ButtonLink } from '@/components/ui/button';
import { PageHeader } from '@/components/ui/page-header';
import { EmptyState } from '@/components/ui/states';

export default function NoSuchIncident() {
  return (
    <>
      <PageHeader title="Incident" parent={{ label: 'Incidents', href: '/incidents' }} />
      <EmptyState title="There is no incident at this address">
        <p>
          The link may be mistyped, its data may have expired, or later data showed those timeouts to be the usual
          level.
        </p>
        <ButtonLink href="/incidents">List the incidents</ButtonLink>
      </EmptyState>
    </>
  );
}
