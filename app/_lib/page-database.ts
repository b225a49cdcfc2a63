import { cache } from 'react';
import type { Database } from '@/db/engine/database';
import type { Sql } from '@/db/engine/sql';
import { runtime } from '@/db/runtime';

/** Runs each distinct query once. Those who ask the same get a list of their own but the same rows: never change one. */
export function askingOnce(db: Database): Database {
  const answers = new Map<string, Promise<unknown[]>>();
  async function query(sql: Sql) {
    const key = JSON.stringify(sql.parts);
    if (!answers.has(key)) answers.set(key, db.query(sql));
    return [...(await answers.get(key)!)];
  }
  return new Proxy(db, { get: (target, name) => (name === 'query' ? query : Reflect.get(target, name)) });
}

/** The database for one render, whose panels each look up the same things, such as the entry services. */
export const pageDatabase = cache(() => askingOnce(runtime().db));
