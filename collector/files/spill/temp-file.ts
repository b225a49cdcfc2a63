import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Less than this never reaches the disk. */
const BUFFER_BYTES = 1 << 20;

/** Bytes that are appended and read again. The file has no name and only its owner can open it, so nothing is left behind. */
export class TempFile {
  private fd: number | undefined;
  private writtenBytes = 0;
  private readonly buffer = Buffer.allocUnsafe(BUFFER_BYTES);
  private bufferedBytes = 0;

  get size(): number {
    return this.writtenBytes + this.bufferedBytes;
  }

  /** Returns the offset of the bytes. */
  append(bytes: Uint8Array): number {
    const offset = this.size;
    if (this.bufferedBytes + bytes.length > BUFFER_BYTES) {
      this.write(this.buffer.subarray(0, this.bufferedBytes));
      this.bufferedBytes = 0;
    }
    if (bytes.length > BUFFER_BYTES) this.write(bytes);
    else {
      this.buffer.set(bytes, this.bufferedBytes);
      this.bufferedBytes += bytes.length;
    }
    return offset;
  }

  /** Fills `target` from `offset` on, or as far as the file goes. */
  read<Target extends Uint8Array>(offset: number, target: Target): Target {
    const fromDisk = Math.max(0, Math.min(target.length, this.writtenBytes - offset));
    for (let done = 0; done < fromDisk;) done += readSync(this.fd!, target, done, fromDisk - done, offset + done);
    if (fromDisk < target.length)
      this.buffer.copy(target, fromDisk, offset + fromDisk - this.writtenBytes, this.bufferedBytes);
    return target;
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  private write(bytes: Uint8Array): void {
    try {
      if (this.fd === undefined) {
        const path = join(tmpdir(), `hopwatch-${randomUUID()}`);
        this.fd = openSync(path, 'wx+', 0o600);
        unlinkSync(path);
      }
      for (let done = 0; done < bytes.length;) done += writeSync(this.fd, bytes, done);
    } catch (error) {
      const problem = `Cannot write a temporary file in ${tmpdir()} (${(error as NodeJS.ErrnoException).code}).`;
      throw new Error(`${problem} Set TMPDIR to a folder with room for half the input.`, { cause: error });
    }
    this.writtenBytes += bytes.length;
  }
}
