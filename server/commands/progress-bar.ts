import { formatDuration } from '@/lib/format';
import { formatBytes } from '@/lib/format-size';

const WIDTH = 24;
const CLEAR_LINE = '\r\u001b[K';

const REDRAW_MS = 100;
/** A step that is over sooner needs no bar. */
const FIRST_DRAW_MS = 300;
const LINE_EVERY_MS = 5000;

interface Wording {
  /** For a pipe, whose end is not known. */
  open(done: number): string;
  withBar(bar: string, done: number, total: number): string;
}

const amountOf = (done: number, total: number): string => `${formatBytes(done)} of ${formatBytes(total)}`;

/** A bar on standard error, if that is a terminal. A `total` of null is not known. */
export class ProgressBar {
  private readonly startedMs = Date.now();
  private readonly isTerminal = Boolean(process.stderr.isTTY);
  private nextDrawMs = this.startedMs + FIRST_DRAW_MS;
  private isShown = false;
  private done = 0;

  private constructor(
    private readonly total: number | null,
    private readonly wording: Wording,
    private readonly isLogged = false,
  ) {}

  /** An import may run unattended, so without a terminal it prints a line now and then. */
  static ofSending(totalBytes: number | null): ProgressBar {
    const wording: Wording = {
      open: (done) => `${formatBytes(done)} sent`,
      withBar: (bar, done, total) => `${bar}  ${amountOf(done, total)}`,
    };
    const bar = new ProgressBar(totalBytes, wording, true);
    if (bar.isTerminal) bar.draw();
    else bar.nextDrawMs = 0;
    return bar;
  }

  static ofReading(totalBytes: number | null): ProgressBar {
    return new ProgressBar(totalBytes, {
      open: (done) => `Reading: ${formatBytes(done)}`,
      withBar: (bar, done, total) => `Reading ${bar}  ${amountOf(done, total)}`,
    });
  }

  static ofStep(name: string, total: number): ProgressBar {
    return new ProgressBar(total, { open: () => name, withBar: (bar) => `${name} ${bar}` });
  }

  update(done: number): void {
    this.done = done;
    if (!this.isTerminal && !this.isLogged) return;
    if ((this.isLogged && done === this.total) || Date.now() >= this.nextDrawMs) this.draw();
  }

  printLine(message: string): void {
    this.clear();
    console.error(message);
  }

  clear(): void {
    if (this.isTerminal && this.isShown) process.stderr.write(CLEAR_LINE);
    this.isShown = false;
  }

  private draw(): void {
    this.nextDrawMs = Date.now() + (this.isTerminal ? REDRAW_MS : LINE_EVERY_MS);
    this.isShown = true;
    process.stderr.write(this.isTerminal ? CLEAR_LINE + this.text() : `${this.text()}\n`);
  }

  private text(): string {
    const { done, total, wording } = this;
    if (total === null) return wording.open(done);
    const share = total ? Math.min(1, done / total) : 1;
    const bar = '#'.repeat(Math.floor(share * WIDTH)).padEnd(WIDTH, '-');
    const leftMs = ((Date.now() - this.startedMs) * (1 - share)) / share;
    const left = share > 0 && leftMs > 1000 ? `, ${formatDuration(leftMs)} left` : '';
    return wording.withBar(`[${bar}] ${Math.floor(share * 100)}%`, done, total) + left;
  }
}
