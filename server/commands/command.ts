import type { Command } from 'commander';

/** Adds one command. Its action imports anything heavy itself, so that the other commands start quickly. */
export type CommandSetup = (program: Command) => void;

/** Wrong usage: exit code 2. Any other error that an action throws is exit code 1. */
export class UsageError extends Error {}

/** The value of `--url`, ready for a path to follow it. */
export function baseUrlOf(url: string): string {
  if (!/^https?:\/\//.test(url) || !URL.canParse(url))
    throw new UsageError('--url must be an http:// or https:// URL.');
  return url.replace(/\/+$/, '');
}
