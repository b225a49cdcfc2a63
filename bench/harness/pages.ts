export interface PageTime {
  /** Until the headline has arrived. */
  headlineMs: number;
  /** Until the last card has. */
  wholeMs: number;
}

/** Loads a page as the server renders it. A page that failed, or that lacks `expected`, ends the benchmark. */
export async function loadPage(url: string, expected: string): Promise<PageTime> {
  const start = performance.now();
  const response = await fetch(url);
  let [html, headlineMs] = ['', 0];
  for await (const text of response.body!.pipeThrough(new TextDecoderStream())) {
    html += text;
    if (!headlineMs && html.includes('data-testid="headline"')) headlineMs = performance.now() - start;
  }
  const wholeMs = performance.now() - start;
  if (!response.ok || !headlineMs || !html.includes(expected) || /could not load/i.test(html))
    throw new Error(`${url} did not show ${expected}.`);
  return { headlineMs, wholeMs };
}
