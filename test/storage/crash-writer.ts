// Writes requests until it is killed, and prints the number of each once it is acknowledged.
import { createPipeline } from '@/collector/pipeline/pipeline';
import { openDatabase } from '@/db/open';
import { startDiagnoser } from '@/server/jobs/diagnoser';
import { makeRequest } from '../support/stored-telemetry';

const [dataDir, life] = process.argv.slice(2);
const db = await openDatabase({ dataDir });
const pipeline = createPipeline(db);
startDiagnoser(db, { onError: console.error });

for (let sent = 0; sent < 5000; sent++) {
  const requests = Array.from({ length: 50 }, (_, i) => makeRequest({ timeout: i < 5, route: `/${life}/${sent}` }));
  await pipeline.write({ spans: requests.flatMap((request) => request.spans), logs: [], events: [] });
  console.log(`/${life}/${sent}`);
}
process.exit(1);
