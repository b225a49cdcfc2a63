'use client';
import Form from 'next/form';
import { useState } from 'react';
import type { HopName } from '@/lib/budgets/hop-name';
import { pageLink, type Scope } from '@/lib/links';
import { Button, ButtonLink } from '../ui/button';
import { Field, Input, Select } from '../ui/form';

const FIELDS = [
  { name: 'timeoutMs', label: 'Timeout (ms)', min: 1 },
  { name: 'attempts', label: 'Tries', min: 1 },
  { name: 'backoffMs', label: 'Pause (ms)', min: 0 },
];

interface Props {
  hops: HopName[];
  scope: Scope;
  /** The parameters in the URL. */
  asked: Record<string, string>;
}

export function ReplayForm({ hops, scope, asked }: Props) {
  const askedIndex = hops.findIndex(({ caller, callee }) => caller === asked.caller && callee === asked.callee);
  const [index, setIndex] = useState(Math.max(0, askedIndex));
  return (
    <Form action="/budgets" scroll={false} className="flex flex-wrap items-end gap-2 px-4 pb-3 print:hidden">
      {Object.entries({ ...scope, ...hops[index] }).map(
        ([name, value]) => value && <input key={name} type="hidden" name={name} value={value} />,
      )}
      <Field label="Hop" className="max-sm:w-full sm:max-w-xs">
        <Select value={index} onChange={({ target }) => setIndex(Number(target.value))}>
          {hops.map(({ caller, callee }, i) => (
            <option key={i} value={i}>{`${caller} → ${callee}`}</option>
          ))}
        </Select>
      </Field>
      {FIELDS.map(({ name, label, min }) => (
        <Field key={name} label={label} className="max-sm:flex-1 sm:w-28">
          <Input type="number" name={name} min={min} defaultValue={asked[name]} placeholder="as now" />
        </Field>
      ))}
      <div className="flex gap-2 max-sm:w-full">
        <Button type="submit" variant="primary">
          Replay
        </Button>
        {asked.caller && <ButtonLink href={`${pageLink('/budgets', scope)}#replay`}>Replay the whole plan</ButtonLink>}
      </div>
    </Form>
  );
}
