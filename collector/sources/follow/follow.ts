import { createHash } from 'node:crypto';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { LiveLines } from '../live-lines';
import type { Sources } from '../sources';
import { FollowedFiles, type FileSource } from './followed-files';
import type { Position } from './open-log';

const LOOK_EVERY_MS = 1000;
const BATCH_SIZE = 20_000;

/** Not synced to disk: after a crash an old position only has lines read again, and those count once. */
class SavedPositions {
  private readonly path: string;
  private text = '';

  constructor(
    private readonly folder: string,
    name: string,
  ) {
    this.path = join(folder, `${createHash('sha256').update(name).digest('hex').slice(0, 16)}.json`);
  }

  /** Null if there are none. */
  async load(): Promise<Position[] | null> {
    try {
      return [...(JSON.parse(await readFile(this.path, 'utf8')) as Position[])];
    } catch (error) {
      return (error as NodeJS.ErrnoException).code === 'ENOENT' ? null : [];
    }
  }

  async save(positions: Position[]): Promise<void> {
    const text = JSON.stringify(positions);
    if (text === this.text) return;
    await mkdir(this.folder, { recursive: true });
    await writeFile(`${this.path}.new`, text);
    await rename(`${this.path}.new`, this.path);
    this.text = text;
  }
}

export interface FollowOptions {
  /** Where the positions are kept. */
  folder: string;
  warn(message: string): void;
}

/** Follows the files of one source until it is stopped. A position is saved only once its lines are on disk. */
export async function followFiles(sources: Sources, source: FileSource, { folder, warn }: FollowOptions) {
  const name = source.paths.join(', ');
  const abort = new AbortController();
  const lines = new LiveLines(sources, { kind: 'file', name }, abort.signal);
  const saved = new SavedPositions(folder, name);
  const files = new FollowedFiles(source);
  for (const path of await files.resume(await saved.load())) {
    warn(`${path} was rotated away or rewritten while Hopwatch was stopped. Import the old file for its last lines.`);
  }

  async function readOnce(): Promise<boolean> {
    const hasMore = await files.read(async (reader) => {
      if (lines.add(reader) >= BATCH_SIZE) await lines.store();
    });
    await lines.store();
    await saved.save(files.positions);
    lines.setProblem(files.problems[0] ?? '');
    return hasMore;
  }

  const running = (async () => {
    while (!abort.signal.aborted) {
      const hasMore = await readOnce().catch((error: Error) => lines.setProblem(error.message));
      if (!hasMore) await sleep(LOOK_EVERY_MS, null, { signal: abort.signal }).catch(() => {});
    }
    await files.close();
  })();
  return () => {
    abort.abort();
    return running;
  };
}
