import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

/** An HTTP receiver on loopback. `answer(request, count)` gives `[status, headers]`, or nothing to leave it hanging. */
export async function startReceiver(answer = () => [200]) {
  const received = [];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const entry = { path: request.url, headers: request.headers, body, json: JSON.parse(body), atMs: Date.now() };
    received.push(entry);
    const reply = receiver.answer(entry, received.length);
    if (reply) response.writeHead(...reply).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const receiver = {
    url: `http://127.0.0.1:${server.address().port}`,
    received,
    answer,
    stop() {
      server.closeAllConnections();
      server.close();
    },
  };
  return receiver;
}
