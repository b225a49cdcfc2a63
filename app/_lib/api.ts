import { z } from 'zod';
import { isStorageError } from '@/db/engine/errors';
import { runtime, type Runtime } from '@/db/runtime';
import { formatCount } from '@/lib/format';
import { resolveRange } from '@/lib/time-expression';
import type { TimeRange } from '@/lib/time-range';

export class ApiError extends Error {
  constructor(
    readonly httpStatus: number,
    message: string,
  ) {
    super(message);
  }
}

export const rangeQuery = {
  from: z.string().optional().describe('ISO 8601, or relative such as `now-1h`. Default: an hour before `to`.'),
  to: z.string().optional().describe('ISO 8601, or relative. Default: `now`.'),
};

export function rangeOf(query: { from?: string; to?: string }): TimeRange {
  const range = resolveRange(query, Date.now());
  if ('problem' in range) throw new ApiError(400, range.problem);
  return range;
}

/** What the OpenAPI document says of a route. */
export interface RouteSpec<Params = unknown, Query = unknown, Body = unknown> {
  summary: string;
  params?: z.ZodType<Params>;
  query?: z.ZodType<Query>;
  /** Of a JSON body. Without it, the handler may read `request` itself. */
  body?: z.ZodType<Body>;
  response?: z.ZodType;
}

type RouteInput<Params, Query, Body> = Runtime & { params: Params; query: Query; body: Body; request: Request };

const MAX_JSON_BODY_BYTES = 1024 * 1024;

function parse<T>(schema: z.ZodType<T> | undefined, value: unknown): T {
  if (!schema) return undefined as T;
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path, message }) =>
    path.length ? `${path.join('.')}: ${message}` : message,
  );
  throw new ApiError(400, problems.slice(0, 5).join('; '));
}

export async function readBody(request: Request, maxBytes: number): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (request.body ?? []) as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > maxBytes) throw new ApiError(413, `The body holds at most ${formatCount(maxBytes)} bytes.`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

async function readJson(request: Request): Promise<unknown> {
  const body = await readBody(request, MAX_JSON_BODY_BYTES);
  try {
    return JSON.parse(body.toString());
  } catch {
    throw new ApiError(400, 'The body is not JSON.');
  }
}

// Errors from the database and from actions are made in the server's bundle, so they are told by shape, not by class.
function errorResponse(error: unknown): Response {
  const { message, httpStatus, retryable } = Object(error) as Partial<ApiError> & { retryable?: boolean };
  if (typeof httpStatus === 'number') return Response.json({ message }, { status: httpStatus });
  if (retryable) return Response.json({ message }, { status: 503, headers: { 'retry-after': '5' } });
  if (isStorageError(error) && error.kind === 'limit') return Response.json({ message }, { status: 422 });
  console.error(error);
  return Response.json({ message: 'Hopwatch failed to answer. Its log has the details.' }, { status: 500 });
}

/** A route handler that validates its input, answers in JSON, and turns every error into `{ message }`. */
export function apiRoute<Params = undefined, Query = undefined, Body = undefined>({
  handle,
  ...spec
}: RouteSpec<Params, Query, Body> & { handle(input: RouteInput<Params, Query, Body>): unknown }) {
  async function handler(request: Request, context: { params: Promise<unknown> }): Promise<Response> {
    try {
      // An empty value, as a form sends for a blank field, means that the filter is not set.
      const given = [...new URL(request.url).searchParams].filter(([, value]) => value !== '');
      const result = await handle({
        ...runtime(),
        request,
        params: parse(spec.params, await context.params),
        query: parse(spec.query, Object.fromEntries(given)),
        body: parse(spec.body, spec.body && (await readJson(request))),
      });
      if (result instanceof Response) return result;
      if (result === undefined) return new Response(null, { status: 204 });
      return Response.json(result, { headers: { 'cache-control': 'no-store' } });
    } catch (error) {
      return errorResponse(error);
    }
  }
  return Object.assign(handler, { spec: spec as RouteSpec });
}
