export const toJsonRows = (rows: readonly object[]): Buffer =>
  // ClickHouse refuses the escape of half a surrogate pair, which is what cutting a string short can leave.
  Buffer.from(rows.map((row) => JSON.stringify(row, wellFormed)).join('\n'));

const wellFormed = (_key: string, value: unknown): unknown =>
  typeof value === 'string' ? value.replace(/\p{Surrogate}/gu, '\ufffd') : value;

export const fromJsonRows = <Row>(text: string): Row[] =>
  text ? (JSON.parse(`[${text.trimEnd().replaceAll('\n', ',')}]`) as Row[]) : [];
