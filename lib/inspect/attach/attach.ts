// Looks inside another process. Nothing here loads the addon.
import { resolve } from 'node:path';
import { checkSignal } from '../../support/abort';
import * as check from '../../support/check';
import type { CaptureOptions } from '../capture';
import type { Snapshot } from '../snapshot';
import type { TracedPacket, TraceOptions } from '../trace';
import { Connection, EndedError } from './connection';
import { chooseProgram, programAt, type RunningProgram } from './programs';
import { jsonOf, type Frame } from './protocol';
import { RemoteCapture } from './remote-capture';

/** Options of `attachment.trace`. */
export interface RemoteTraceOptions extends TraceOptions {
  /** Its name. Default: the only one that is running. */
  graph?: string;
}

/** Leaving a `for await` loop stops it. */
export interface RemoteTrace extends AsyncIterable<TracedPacket>, Disposable {
  /** Picks no more. Packets still on their way come with the steps that they have so far. */
  stop(): void;
  /** Stops, and discards what has not been read. */
  close(): void;
  /** Whether it was closed, or has been read to its end. */
  readonly closed: boolean;
}

/** A port by its id or name, or a node's edges. A program's only port or graph needs no naming. */
export type RemoteCaptureSource =
  { port?: number | string } | { graph?: string; node: string; edge?: string };

/** Each call has a connection of its own, so there is nothing to close. */
export interface Attachment extends Readonly<RunningProgram> {
  /** Rejects with ESRCH once the program has ended. */
  snapshot(options?: { signal?: AbortSignal }): Promise<Snapshot>;
  /**
   * As `trace`, in that program. It resolves when the program is looking, and ends early if that
   * ends.
   */
  trace(options?: RemoteTraceOptions): Promise<RemoteTrace>;
  /**
   * As `capture`, in that program. It resolves when the program is looking, and ends early if that
   * ends.
   */
  capture(from?: RemoteCaptureSource, options?: CaptureOptions): Promise<RemoteCapture>;
}

/** Sends a request, and waits for the first frame of its answer. */
async function begin(
  socket: string,
  request: object,
  signal?: unknown,
): Promise<[Connection, Frame]> {
  const connection = new Connection(checkSignal(signal));
  try {
    await connection.ask(socket, request);
    const frame = await connection.next();
    if (!frame) throw new EndedError();
    return [connection, frame];
  } catch (error) {
    connection.close();
    checkSignal(signal)?.throwIfAborted();
    throw error;
  }
}

async function snapshotAt(socket: string, options: unknown): Promise<Snapshot> {
  const { signal } = check.options('options', options, ['signal']);
  const [connection, frame] = await begin(socket, { call: 'snapshot' }, signal);
  connection.close();
  return jsonOf(frame);
}

async function traceAt(socket: string, given: unknown): Promise<RemoteTrace> {
  const known = ['graph', 'filter', 'count', 'node', 'signal'] as const;
  const { signal, ...options } = check.options('options', given, known);
  const [connection] = await begin(socket, { call: 'trace', options }, signal);
  return {
    stop: () => connection.finish(),
    close: connection.close,
    get closed() {
      return connection.closed;
    },
    [Symbol.dispose]: connection.close,
    async *[Symbol.asyncIterator]() {
      try {
        for (;;) {
          const frame = await connection.next(Infinity);
          if (frame?.kind !== 'value') return;
          yield jsonOf<TracedPacket>(frame);
        }
      } finally {
        connection.close();
      }
    },
  };
}

async function captureAt(socket: string, from: unknown, options: unknown): Promise<RemoteCapture> {
  const [connection] = await begin(socket, { call: 'capture', from, options });
  return new RemoteCapture(connection);
}

/** Attaches to the program with this pid or socket, or else to the only one that is running. */
export async function attach(pidOrSocket?: number | string): Promise<Attachment> {
  const program = await (typeof pidOrSocket === 'string'
    ? programAt(resolve(check.string('socket', pidOrSocket)))
    : chooseProgram(check.optional(check.integer, 'pid', pidOrSocket, 1, 2 ** 31 - 1)));
  const { socket } = program;
  return {
    ...program,
    snapshot: (options = {}) => snapshotAt(socket, options),
    trace: (options = {}) => traceAt(socket, options),
    capture: (from = {}, options = {}) => captureAt(socket, from, options),
  };
}
