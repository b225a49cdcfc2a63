import { once } from 'node:events';
import { createServer } from 'node:http';
import { Session } from 'chdb';
import { insertBytes, runBound, setStatement } from '@/db/engine/session-calls';

const NOT_SETTINGS = /^(query|query_id|default_format|database|wait_end_of_query|param_.*)$/;

async function readRequest(request) {
  const fields = Object.fromEntries(new URL(request.url, 'http://bridge').searchParams);
  const body = Buffer.concat(await request.toArray());
  const type = request.headers['content-type'] ?? '';
  if (!type.startsWith('multipart/'))
    return fields.query ? { fields, body } : { fields: { ...fields, query: String(body) } };
  const form = await new Response(body, { headers: { 'content-type': type } }).formData();
  return { fields: { ...fields, ...Object.fromEntries(form) } };
}

async function execute(session, { fields, body }) {
  const entries = Object.entries(fields);
  const settings = entries.filter(([name]) => !NOT_SETTINGS.test(name));
  if (fields.database) await session.queryAsync(`USE ${fields.database}`);
  if (settings.length) await session.queryAsync(setStatement(Object.fromEntries(settings)));

  const [, table, columns, format] = /^INSERT INTO (\w+)(?: \((.*)\))? FORMAT (\w+)$/.exec(fields.query) ?? [];
  if (table) return insertBytes(session, { table, columns: columns?.split(', '), format, bytes: body }).then(() => '');
  const params = entries.filter(([name]) => name.startsWith('param_')).map(([name, value]) => [name.slice(6), value]);
  if (/ FORMAT TabSeparated$/.test(fields.query)) return (await session.queryAsync(fields.query)).bytes();
  return runBound(session, fields.query, Object.fromEntries(params), fields.default_format ?? 'TabSeparated');
}

/**
 * Speaks as much of ClickHouse's HTTP interface as `@clickhouse/client` uses, with the embedded engine behind it.
 * Set `down` to drop connections, or `loseNextReply` to run an insert and drop its answer.
 */
export async function startBridge(directory) {
  const keepsEngineUp = new Session(directory);
  const bridge = { down: false, loseNextReply: false };
  const server = createServer(async (request, response) => {
    if (bridge.down) return request.socket.destroy();
    const session = new Session(directory);
    try {
      const received = await readRequest(request);
      const result = await execute(session, received);
      if (!bridge.loseNextReply || !received.body) return response.end(result);
      bridge.loseNextReply = false;
      request.socket.destroy();
    } catch (error) {
      response.writeHead(500, { 'x-clickhouse-exception-code': error.clickhouseCode ?? 1 }).end(error.message);
    } finally {
      session.close();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(bridge, {
    url: `http://127.0.0.1:${server.address().port}`,
    async stop() {
      server.closeAllConnections();
      await once(server.close(), 'close');
      keepsEngineUp.close();
    },
  });
}
