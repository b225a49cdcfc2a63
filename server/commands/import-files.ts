import { createReadStream } from 'node:fs';
import { access, constants, stat } from 'node:fs/promises';
import { listFiles } from '@/collector/files/read-files';
import { GatewayLogReader } from '@/collector/formats/gateway-log-reader';
import { emptyReport } from '@/collector/formats/reader/read-report';
import { importSummary, type ImportResult, type ImportSettings } from '@/lib/sources/import';
import { UploadError, uploadFiles, type UploadFile } from '@/lib/sources/upload';
import { UsageError } from './command';
import { ProgressBar } from './progress-bar';
import { reportReadProblems } from './read-for-command';

export interface ImportOptions extends ImportSettings {
  url: string;
  token?: string;
  json?: boolean;
}

const ANSWER_WITHIN_MS = 120_000;

function endpointOf(url: string): URL {
  const endpoint = URL.canParse(url) ? new URL(url) : null;
  if (!endpoint || !/^https?:$/.test(endpoint.protocol) || endpoint.username || endpoint.password) {
    throw new UsageError('--url must be like http://127.0.0.1:4318, with no user or password.');
  }
  endpoint.pathname = `${endpoint.pathname.replace(/(\/v1\/[\w-]+)?\/*$/, '')}/v1/imports`;
  return endpoint;
}

function checkSettings(settings: ImportSettings): void {
  try {
    new GatewayLogReader(settings);
  } catch (error) {
    throw error instanceof RangeError ? new UsageError(error.message) : error;
  }
}

/** A pipe has no size, and cannot be read again. */
async function fileAt(path: string): Promise<UploadFile & { size: number }> {
  if (path === '-') return { name: 'standard input', open: () => process.stdin, readOnce: true, size: 0 };
  await access(path, constants.R_OK).catch(() => Promise.reject(new Error(`Cannot read ${path}: permission denied.`)));
  const stats = await stat(path);
  const open = () => createReadStream(path, { highWaterMark: 2 ** 18 });
  return { name: path, open, readOnce: !stats.isFile(), size: stats.size };
}

function explainUploadError(error: unknown, { origin }: URL): unknown {
  if (!(error instanceof UploadError)) return error;
  const { httpStatus, message } = error;
  if (httpStatus === 0) return new Error(`Cannot reach ${origin}. ${message} Is \`hopwatch serve\` running there?`);
  if (httpStatus === 401) return new Error(`${origin} needs a valid ingest token: pass --token or set HOPWATCH_TOKEN.`);
  if ([200, 404, 405].includes(httpStatus)) {
    return new Error(`${origin} is not Hopwatch's ingest port. Give --url its OTLP/HTTP address, 4318 by default.`);
  }
  return new Error(`${origin}: ${message} Run the same import again: nothing is counted twice.`);
}

function printResult(result: ImportResult, paths: string[], options: ImportOptions): void {
  if (options.json) console.log(JSON.stringify(result));
  reportReadProblems({ report: { ...emptyReport(), ...result }, unreadable: result.unreadable }, paths, options);
  for (const warning of result.warnings) console.error(warning);
  if (result.refused > 0) process.exitCode = 1;
  if (!options.json)
    console.log([importSummary(result), result.url && `Open ${result.url}`].filter(Boolean).join('\n'));
}

export async function importFiles(paths: string[], options: ImportOptions): Promise<void> {
  const { url, token, gateway, timezone, logFormat, fields } = options;
  const endpoint = endpointOf(url);
  const settings = { gateway, timezone, logFormat, fields };
  checkSettings(settings);
  const files = await Promise.all([...new Set(await listFiles(paths))].map(fileAt));
  if (files.length === 0) throw new Error(`There is no file in ${paths.join(', ')}.`);

  const totalBytes = files.reduce((sum, { size }) => sum + size, 0);
  const bar = ProgressBar.ofSending(files.some(({ readOnce }) => readOnce) ? null : totalBytes);
  const headers = { 'content-type': 'application/octet-stream', ...(token && { authorization: `Bearer ${token}` }) };
  const result = await uploadFiles({
    files,
    settings,
    post: (query, body) =>
      fetch(new URL(`?${query}`, endpoint), {
        ...{ method: 'POST', headers, body, redirect: 'manual' },
        signal: AbortSignal.timeout(ANSWER_WITHIN_MS),
      }),
    onProgress: (sentBytes) => bar.update(sentBytes),
    onRetry: (reason) => bar.printLine(`Trying again: ${reason}`),
  })
    .catch((error: unknown) => Promise.reject(explainUploadError(error, endpoint)))
    .finally(() => bar.clear());
  printResult(result, paths, options);
}
