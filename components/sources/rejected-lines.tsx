import { capitalize, countOf } from '@/lib/format';
import type { Rejection } from '@/lib/sources/source';

interface Props {
  total: number;
  sample: Rejection[];
  open?: boolean;
}

export function RejectedLines({ total, sample, open }: Props) {
  if (total === 0) return null;
  return (
    <details open={open}>
      <summary className="w-fit cursor-pointer py-0.5 font-medium text-timeout">
        {countOf(total, 'line')} rejected{total > sample.length && `, ${sample.length} shown`}
      </summary>
      <ul className="mt-1 flex flex-col gap-2 border-l-2 pl-3 wrap-anywhere">
        {sample.map(({ file, line, reason, excerpt }, i) => (
          <li key={i}>
            <p>
              {line > 0 && <span className="text-muted">{`${file}, line ${line}: `}</span>}
              {line > 0 ? reason : capitalize(reason)}
            </p>
            {excerpt && <p className="font-mono text-xs text-muted">{excerpt}</p>}
          </li>
        ))}
      </ul>
    </details>
  );
}
