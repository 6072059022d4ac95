import type { Readable } from 'node:stream';

/** Destroys a stream, and resolves once it has let go of what it holds. */
export async function closeStream(stream: Readable): Promise<void> {
  if (!stream.closed) await new Promise((resolve) => stream.once('close', resolve).destroy());
}
