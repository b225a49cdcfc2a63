/** A smaller buffer may share its memory with others, and is not worth the call. */
const MIN_BYTES = 16 * 1024;

/**
 * Gives back the memory of a buffer that nothing will read again, and leaves the buffer empty. One that has waited for
 * the disk is otherwise freed only by a full garbage collection, and every 64 MB of such buffers sets one off.
 */
export function freeBuffer({ buffer, byteLength }: Uint8Array): void {
  if (byteLength < MIN_BYTES || byteLength !== buffer.byteLength) return;
  // The memory moves to a new object, which the next minor collection finds dead.
  structuredClone(buffer, { transfer: [buffer as ArrayBuffer] });
}
