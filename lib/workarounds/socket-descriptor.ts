// A `socket.write` that waits for a stalled peer holds the event loop open in spite of `unref`. A
// write to the descriptor does not, but only the socket's private handle knows it.
import type { Socket } from 'node:net';
import { applies } from './table';

/** Undefined where the workaround does not apply, and once the socket is destroyed. */
export function descriptorOf(socket: Socket): number | undefined {
  if (!applies('socket-descriptor')) return undefined;
  return (socket as { _handle?: { fd: number } | null })._handle?.fd;
}
