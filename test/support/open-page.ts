/** Opens a page and waits until its script has taken over, so that no click or key is lost. */
export async function openPage(page, url) {
  const response = await page.goto(url);
  await page.waitForFunction(() => document.querySelector('[aria-label="Time zone"]')?.length > 1);
  // React hydrates the page's own part apart from the shell, and marks each element that it has reached.
  await page.waitForFunction(() =>
    Object.keys(document.querySelector('main h1') ?? {}).some((key) => key.startsWith('__react')),
  );
  return response;
}
