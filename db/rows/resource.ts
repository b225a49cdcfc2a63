import type { Attributes } from '@/lib/telemetry/span';
import { RowWriter } from './row-writer';

const written = new WeakMap<Attributes, Uint8Array>();

export function writeResource(row: RowWriter, resource: Attributes): void {
  let field = written.get(resource);
  if (!field) written.set(resource, (field = new RowWriter().text(JSON.stringify(resource)).bytes()));
  row.appendEncoded(field);
}

/** Gives equal resources one object, as `RawSpan.resource` promises. */
export function resourceReader(): (json: string) => Attributes {
  const read = new Map<string, Attributes>();
  return (json) => {
    let resource = read.get(json);
    if (!resource) read.set(json, (resource = JSON.parse(json) as Attributes));
    return resource;
  };
}
