// Without this, an unknown API path would get the pages' 404, which is HTML.
const notFound = () =>
  Response.json({ message: 'There is no such API route. /api/v1/openapi.json lists them.' }, { status: 404 });

export { notFound as DELETE, notFound as GET, notFound as PATCH, notFound as POST, notFound as PUT };
