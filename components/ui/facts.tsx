import { Fragment, type ReactNode } from 'react';

/** Names and values in two columns. A pair with an empty value is left out. */
export function Facts({ facts }: { facts: readonly (readonly [name: string, value: ReactNode])[] }) {
  return (
    <dl className="grid grid-cols-[fit-content(50%)_minmax(0,1fr)] gap-x-4 gap-y-1">
      {facts
        .filter(([, value]) => value != null && value !== '' && value !== false)
        .map(([name, value], i) => (
          <Fragment key={i}>
            <dt className="wrap-anywhere text-muted">
              {name.split(/(?<=\.)/).map((part, j) => (
                <Fragment key={j}>
                  {part}
                  <wbr />
                </Fragment>
              ))}
            </dt>
            <dd className="wrap-anywhere">{value}</dd>
          </Fragment>
        ))}
    </dl>
  );
}
