import type { Session } from 'chdb';
import { StorageError } from './errors';

const MAX_WAITING = 1000;

/** Lends each session to one task at a time, in order of asking. */
export class SessionPool {
  private readonly idle: Session[];
  private readonly waiting: ((session: Session) => void)[] = [];
  private closed = false;

  constructor(private readonly sessions: Session[]) {
    this.idle = [...sessions];
  }

  /** The caller must `release` it. */
  async acquire(): Promise<Session> {
    if (this.closed) throw new StorageError('unavailable', 'The database is closed.');
    if (this.waiting.length >= MAX_WAITING) throw new StorageError('overloaded', 'Too many queries are waiting.');
    return this.take();
  }

  release(session: Session): void {
    const next = this.waiting.shift();
    if (next) next(session);
    else this.idle.push(session);
  }

  async use<Result>(task: (session: Session) => Promise<Result>): Promise<Result> {
    const session = await this.acquire();
    try {
      return await task(session);
    } finally {
      this.release(session);
    }
  }

  /** Lets the tasks that have asked finish first: closing a busy session aborts the engine. */
  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    for (const session of await Promise.all(this.sessions.map(() => this.take()))) session.close();
  }

  private take(): Session | Promise<Session> {
    return this.idle.pop() ?? new Promise((resolve) => this.waiting.push(resolve));
  }
}
