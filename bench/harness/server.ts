import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const CLI = fileURLToPath(new URL('../../bin/hopwatch.js', import.meta.url));

export interface Server {
  pid: number;
  url: string;
  otlpHttpUrl: string;
  otlpGrpcUrl: string;
  stop(): Promise<void>;
}

export function runHopwatch(args: string[], stderr: 'inherit' | 'ignore' = 'inherit', settings = {}): ChildProcess {
  const env = { ...process.env, HOPWATCH_LOG_LEVEL: 'warn', ...settings };
  const child = spawn(process.execPath, [CLI, ...args], { stdio: ['ignore', 'pipe', stderr], env });
  const kill = () => child.kill();
  process.on('exit', kill);
  return child.on('exit', () => process.off('exit', kill));
}

/** The built `hopwatch serve`, in a process of its own. */
export async function startServer(dataDir: string, { pages = false, sharePages = true } = {}): Promise<Server> {
  const ports = ['--port', '--otlp-http-port', '--otlp-grpc-port'].flatMap((flag) => [flag, '0']);
  const args = ['serve', '--data-dir', dataDir, ...ports, ...(pages ? [] : ['--role', 'collector,jobs'])];
  const child = runHopwatch(args, 'inherit', { HOPWATCH_SHARE_PAGES: String(sharePages) });
  const exited = once(child, 'exit');
  const urls = await new Promise<string[]>((resolve, reject) => {
    let output = '';
    child.stdout!.on(
      'data',
      (text) => /is ready[^]*\n\n/.test((output += text)) && resolve(output.match(/http:\S+/g)!),
    );
    void exited.then(([code]) => reject(new Error(`hopwatch serve ended with ${code}.`)));
  });
  const [url = '', otlpHttpUrl = '', otlpGrpcUrl = ''] = urls;
  return {
    ...{ pid: child.pid!, url, otlpHttpUrl, otlpGrpcUrl },
    async stop() {
      child.kill();
      await exited;
    },
  };
}

export async function withServer<Result>(
  dataDir: string,
  options: { pages?: boolean; sharePages?: boolean },
  task: (server: Server) => Promise<Result>,
): Promise<Result> {
  const server = await startServer(dataDir, options);
  return task(server).finally(server.stop);
}

const hasProc = existsSync('/proc/self/stat');
const statOf = (pid: number): number[] =>
  readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]!.split(' ').map(Number);

export function residentBytes(pid: number): number {
  const kib = hasProc
    ? /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]
    : execFileSync('ps', ['-o', 'rss=', '-p', String(pid)]);
  return Number(kib) * 1024;
}

/** All threads together. NaN where there is no /proc. */
export function cpuMs(pid: number): number {
  const [userTicks = NaN, systemTicks = NaN] = hasProc ? statOf(pid).slice(11) : [];
  return (userTicks + systemTicks) * 10;
}

/** A server has finished when it uses less than `cpuMs` in a time that holds several of the diagnoser's rounds. */
const IDLE = { forMs: 4000, cpuMs: 300 };

export async function untilIdle(pid: number): Promise<void> {
  let beforeMs;
  do {
    beforeMs = cpuMs(pid);
    await sleep(IDLE.forMs);
  } while (cpuMs(pid) - beforeMs > IDLE.cpuMs);
}
