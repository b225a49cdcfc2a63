import { z } from 'zod';
import type { RouteSpec } from './api';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] as const;

export type RouteModule = Partial<Record<(typeof METHODS)[number], { spec: RouteSpec }>>;

function jsonSchemaOf(schema: z.ZodType, io: 'input' | 'output') {
  const { $schema, ...rest } = z.toJSONSchema(schema, { io, unrepresentable: 'any' });
  return rest;
}

const jsonContent = (schema: object) => ({ 'application/json': { schema } });

function parametersOf(schema: z.ZodType | undefined, place: 'path' | 'query') {
  if (!schema) return [];
  const { properties = {}, required = [] } = jsonSchemaOf(schema, 'input');
  return Object.entries(properties).map(([name, property]) => {
    const { description, ...rest } = property as { description?: string };
    return { name, in: place, required: place === 'path' || required.includes(name), description, schema: rest };
  });
}

function operationOf({ summary, params, query, body, response }: RouteSpec, onlyReads: boolean) {
  return {
    summary,
    security: onlyReads ? [{ readToken: [] }, { session: [] }] : [{ session: ['editor'] }],
    parameters: [...parametersOf(params, 'path'), ...parametersOf(query, 'query')],
    requestBody: body && { required: true, content: jsonContent(jsonSchemaOf(body, 'input')) },
    responses: {
      [onlyReads ? '200' : '2XX']: {
        description: summary,
        content: response && jsonContent(jsonSchemaOf(response, 'output')),
      },
      default: { $ref: '#/components/responses/Error' },
    },
  };
}

/** Takes the route files by their place, such as `/app/api/v1/traces/[traceId]/route.ts`. */
export function openApiDocument(routes: Record<string, RouteModule>, version: string) {
  const paths = Object.entries(routes).map(([file, route]) => [
    file.replace(/^\/app|\/route\.ts$/g, '').replace(/\[(\w+)\]/g, '{$1}'),
    Object.fromEntries(
      METHODS.flatMap((method) =>
        route[method] ? [[method.toLowerCase(), operationOf(route[method].spec, method === 'GET')]] : [],
      ),
    ),
  ]);
  const error = jsonSchemaOf(z.looseObject({ message: z.string() }), 'output');
  return {
    openapi: '3.1.0',
    info: { title: 'Hopwatch', version },
    paths: Object.fromEntries(paths),
    components: {
      responses: { Error: { description: 'What went wrong', content: jsonContent(error) } },
      securitySchemes: {
        readToken: { type: 'http', scheme: 'bearer' },
        session: { type: 'apiKey', in: 'cookie', name: 'hopwatch_session' },
      },
    },
  };
}
