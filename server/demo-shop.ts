import { startDemo } from '@/demo/start-demo';

/** The demo, telling its story on standard output. */
export async function startShop(otlpHttpUrl: string, token: string | undefined) {
  const headers: Record<string, string> = token ? { authorization: `Bearer ${token}` } : {};
  const shop = await startDemo({ otlpHttpUrl, headers, announce: console.log });
  console.log(`Demo: a shop with steady traffic runs at ${shop.url}.`);
  return shop;
}
