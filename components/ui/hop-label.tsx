import clsx from 'clsx';

/** `inventory → supplier`. With `atFault`, the callee is red and says so to a screen reader. */
export function HopLabel({ caller, service, atFault }: { caller?: string; service: string; atFault?: boolean }) {
  return (
    <span className="wrap-anywhere">
      {caller && caller !== service && <span className="text-muted">{caller} → </span>}
      <span className={clsx('font-medium', atFault && 'text-fault')}>{service}</span>
      {atFault && <span className="sr-only"> (at fault)</span>}
    </span>
  );
}
