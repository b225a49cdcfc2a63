import { apiRoute } from '@/app/_lib/api';
import { openApiDocument, type RouteModule } from '@/app/_lib/openapi';

const ROUTES = import.meta.glob<RouteModule>('/app/api/v1/**/route.ts');

export const GET = apiRoute({
  summary: 'This API, as an OpenAPI 3.1 document',
  async handle({ settings }) {
    const routes = await Promise.all(Object.entries(ROUTES).map(async ([file, load]) => [file, await load()]));
    return openApiDocument(Object.fromEntries(routes), settings.version);
  },
});
