import { apiRoute } from '@/app/_lib/api';
import { openApiDocument, type RouteModule } from '@/app/_lib/openapi';

const ROUTES = import.meta.glob<RouteModule>(['/app/api/**/route.ts', '!**/openapi.json/**'], { eager: true });

export const GET = apiRoute({
  summary: 'This API, as an OpenAPI 3.1 document',
  handle: ({ settings }) => openApiDocument(ROUTES, settings.version),
});
