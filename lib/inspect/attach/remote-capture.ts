import { Readable } from 'node:stream';
import { noConstructor, guardClass } from '../../support/guard';
import type { CaptureStats } from '../capture';
import { closeStream } from '../close-stream';
import { Connection } from './connection';
import { jsonOf, protocolError } from './protocol';

const PACKET_BLOCK = 6;
const SHORTEST_BLOCK = 12;

function countPackets(blocks: Buffer): number {
  let packets = 0;
  for (let at = 0; at < blocks.length;) {
    const length = at + SHORTEST_BLOCK <= blocks.length ? blocks.readUInt32LE(at + 4) : 0;
    if (length < SHORTEST_BLOCK) throw protocolError();
    if (blocks.readUInt32LE(at) === PACKET_BLOCK) packets++;
    at += length;
  }
  return packets;
}

/** A stream of pcapng from another process. It ends on a whole block even if that is killed. */
export class RemoteCapture extends Readable {
  readonly #connection: Connection;
  readonly #stats: CaptureStats = { captured: 0, lost: 0 };
  #taken = 0;

  static {
    guardClass(this, (object) => #connection in object, ['stop', 'close']);
  }

  /** @internal */
  constructor(connection: Connection) {
    super();
    if (!(connection instanceof Connection)) {
      throw noConstructor('RemoteCapture', 'use await attachment.capture()');
    }
    this.#connection = connection;
  }

  /** As of the latest blocks that came. Final once the stream has ended. */
  stats(): CaptureStats {
    return { ...this.#stats };
  }

  /** Takes no more packets. The stream ends after those that the program has. */
  stop(): Promise<void> {
    if (!this.destroyed) this.#connection.finish();
    return Promise.resolve();
  }

  /** Stops, and discards what has not been read. To keep that, use `stop`. */
  close(): Promise<void> {
    return closeStream(this);
  }

  /** Closes it at the end of `await using`. */
  override [Symbol.asyncDispose](): Promise<void> {
    // A stream's own rejects when it is called again.
    return this.close();
  }

  /** @internal */
  override _read(): void {
    this.#nextBlocks().then(
      (blocks) => this.push(blocks),
      (error: Error) => this.destroy(error),
    );
  }

  /** @internal */
  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#connection.close();
    done(error);
  }

  async #nextBlocks(): Promise<Buffer | null> {
    for (;;) {
      const frame = await this.#connection.next(Infinity);
      if (frame?.kind === 'pcapng') {
        this.#stats.captured += countPackets(frame.body);
        return frame.body;
      }
      if (frame?.kind !== 'value') break;
      ({ captured: this.#taken, lost: this.#stats.lost } = jsonOf<CaptureStats>(frame));
    }
    // Copies that ended with the program.
    this.#stats.lost += Math.max(this.#taken - this.#stats.captured, 0);
    this.#connection.close();
    return null;
  }
}
