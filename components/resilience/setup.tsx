import { CopyBlock } from '../ui/copy';
import { EmptyState } from '../ui/states';

const SNIPPET = `import { observeOpossum } from 'hopwatch-adapters/opossum';

observeOpossum(breaker, { target: 'supplier', fallback: 'cache' });`;

export function BreakerSetup() {
  return (
    <EmptyState title="No circuit breaker has reported in this range">
      <p>
        Polly and Resilience4j need only their logs or metrics sent over OTLP. Envoy, HAProxy and nginx tell of ejected
        servers in their own logs. For opossum or cockatiel, add one line from the package in adapters/:
      </p>
      <CopyBlock label="Node.js" text={SNIPPET} />
    </EmptyState>
  );
}
