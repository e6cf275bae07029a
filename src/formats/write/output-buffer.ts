/** Provides the growing buffer that a writer fills and empties chunk by chunk. */

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** This is small enough to come from Node's pool, so a small result allocates almost nothing. */
const FIRST_CAPACITY = 2048;

export class OutputBuffer {
  /** Hot loops write to `bytes` and `view` directly, after `reserve`, which may replace both. */
  bytes = Buffer.allocUnsafe(FIRST_CAPACITY);
  view = viewOf(this.bytes);
  length = 0;

  reserve(more: number): void {
    if (this.length + more > this.bytes.length) this.grow(more);
  }

  /** Adds `size` uninitialised bytes, and returns the offset at which they start. */
  extend(size: number): number {
    this.reserve(size);
    this.length += size;
    return this.length - size;
  }

  text(text: string): void {
    this.reserve(Buffer.byteLength(text));
    this.length += this.bytes.write(text, this.length);
  }

  byte(byte: number): void {
    const at = this.extend(1);
    this.bytes[at] = byte;
  }

  /** Writes a big-endian integer. */
  int32(value: number): void {
    const at = this.extend(4);
    this.view.setInt32(at, value);
  }

  /**
   * Short runs use a loop, because a call to `Buffer.fill` or `copy` costs about 50 bytes' time.
   */
  repeat(byte: number, count: number): void {
    const at = this.extend(count);
    const { bytes } = this;
    if (count > 64) bytes.fill(byte, at, at + count);
    else for (let i = 0; i < count; i++) bytes[at + i] = byte;
  }

  copy(source: Buffer, start: number, count: number): void {
    const at = this.extend(count);
    const { bytes } = this;
    if (count > 64) source.copy(bytes, at, start, start + count);
    else for (let i = 0; i < count; i++) bytes[at + i] = source[start + i]!;
  }

  /** Returns a view of the contents, which is valid until the next write. */
  contents(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  /** Returns a copy of the contents, and empties the buffer. */
  take(): Buffer {
    const chunk = Buffer.allocUnsafe(this.length);
    this.bytes.copy(chunk, 0, 0, this.length);
    this.length = 0;
    return chunk;
  }

  private grow(more: number): void {
    const bytes = Buffer.allocUnsafe(Math.max(this.length + more, this.bytes.length * 2));
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }
}
