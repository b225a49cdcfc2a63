import clsx from 'clsx';
import { countOf, formatShare } from '@/lib/format';
import type { RequestParams, Scope } from '@/lib/links';
import { attributeLink } from '@/lib/common-attributes/links';
import {
  attributeName,
  type AttributeComparison,
  type CommonAttribute,
} from '@/lib/common-attributes/common-attribute';
import { Card } from '../ui/card';
import { Link } from '../ui/link';
import { ShareBar } from '../ui/share-bar';

interface Props {
  shared: AttributeComparison;
  scope: Scope;
  /** Narrows the timed-out requests that a share leads to. */
  culprit?: Pick<RequestParams, 'culprit' | 'caller'>;
}

const MOST_ALIKE = 3;

function AttributeRows({ attribute, scope, culprit }: Omit<Props, 'shared'> & { attribute: CommonAttribute }) {
  const { values, otherValues, alike } = attribute;
  const notes = [
    otherValues > 0 && countOf(otherValues, 'more value'),
    alike.length > 0 &&
      `same requests as ${alike
        .slice(0, MOST_ALIKE)
        .map(({ key, value }) => `${key}=${value}`)
        .join(', ')}`,
  ].filter(Boolean);
  const cell = (value: string, share: number, failed: boolean) => (
    <td className="w-px py-0.5 pr-4 whitespace-nowrap tabular-nums">
      <Link
        href={attributeLink(scope, attribute, value, failed ? { outcome: 'timeout', ...culprit } : { outcome: 'ok' })}
        className="flex min-h-6 items-center gap-2 hover:underline"
      >
        <ShareBar share={share} tone={failed ? 'timeout' : 'neutral'} />
        <span className="w-9 text-right">{formatShare(share)}</span>
      </Link>
    </td>
  );
  return (
    <tbody className="border-t [&>tr:last-child>*]:pb-2">
      <tr>
        <th scope="rowgroup" colSpan={3} className="px-4 pt-2 text-left text-xs font-normal wrap-anywhere text-muted">
          <span className="font-medium text-ink">{attributeName(attribute)}</span>
          {notes.length > 0 && ` · ${notes.join(' · ')}`}
        </th>
      </tr>
      {values.map(({ value, failed, healthy }, i) => (
        <tr key={value}>
          <th
            scope="row"
            className={clsx('pr-2 pl-4 text-left wrap-anywhere', i ? 'font-normal text-muted' : 'font-semibold')}
          >
            {value}
          </th>
          {cell(value, failed, true)}
          {cell(value, healthy, false)}
        </tr>
      ))}
    </tbody>
  );
}

function whyNone({ failed, healthy }: AttributeComparison): string {
  if (!failed) return 'No timed-out trace from this time is stored, so there is nothing to compare.';
  if (!healthy) return 'These routes have no healthy request to compare with, at this time or in the half hour before.';
  return 'No instance, version, address or other attribute is clearly more common among the timeouts than among healthy requests.';
}

/** Names the card while it loads. */
export const COMMON_ATTRIBUTES = 'what the failures have in common';

export function CommonAttributesCard({ shared, ...links }: Props) {
  const { commonAttributes, failed, healthy, againstEarlier } = shared;
  const compared = `${failed} timed-out traces, compared with ${healthy} ${againstEarlier ? 'earlier ' : ''}healthy ones of the same routes`;
  return (
    <Card title="What the failures share" hint={failed > 0 && healthy > 0 && compared} flush>
      {commonAttributes.length ? (
        <table aria-label="What the failures share" className="w-full">
          <thead>
            <tr className="text-left text-xs text-muted *:pb-1.5 *:font-medium">
              <th scope="col" className="pl-4">
                Value
              </th>
              <th scope="col">Timed out</th>
              <th scope="col">Healthy</th>
            </tr>
          </thead>
          {commonAttributes.map((attribute, i) => (
            <AttributeRows key={i} attribute={attribute} {...links} />
          ))}
        </table>
      ) : (
        <p className="px-4 pb-4 text-muted">{whyNone(shared)}</p>
      )}
    </Card>
  );
}
