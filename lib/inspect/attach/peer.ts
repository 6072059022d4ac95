import { writeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { DpdkError } from '../../support/errors';
import { waits } from '../../support/waits';
import { descriptorOf } from '../../workarounds/socket-descriptor';
import { codeOf } from './folders';
import { LARGEST_REQUEST } from './protocol';

const LONGEST_PAUSE_MS = 100;

function readLine(socket: Socket, hungUp: AbortSignal): Promise<string> {
  return new Promise((resolve, reject) => {
    let bytes = Buffer.alloc(0);
    const finish = (): void => {
      clearTimeout(timer);
      // The socket flows on, so whatever else comes is discarded.
      socket.off('data', add);
    };
    const refuse = (code: string, reason: string): void => {
      finish();
      reject(new DpdkError(code, 'attach', reason));
    };
    const add = (chunk: Buffer): void => {
      bytes = Buffer.concat([bytes, chunk]);
      const end = bytes.indexOf('\n');
      if ((end < 0 ? bytes.length : end) > LARGEST_REQUEST) {
        refuse('EMSGSIZE', `a request may have at most ${LARGEST_REQUEST} bytes`);
      } else if (end >= 0) {
        finish();
        resolve(bytes.toString('utf8', 0, end));
      }
    };
    // If it was this program that stood still, the request is waiting to be read.
    const expire = (): unknown => setImmediate(refuse, 'ETIMEDOUT', 'no request came');
    const timer = setTimeout(expire, waits.request).unref();
    socket.on('data', add);
    hungUp.addEventListener('abort', () => refuse('EPROTO', 'the request was cut short'));
  });
}

const gone = (): DpdkError => new DpdkError('EPIPE', 'attach', 'the client has gone');

/** The program's end of a connection. Only a write in `#write` keeps the process alive. */
export class Peer {
  readonly request: Promise<string>;
  /** The client wants no more, or has gone. */
  readonly hungUp: AbortSignal;
  readonly #socket: Socket;

  constructor(socket: Socket) {
    const controller = new AbortController();
    for (const event of ['end', 'error', 'close']) socket.on(event, () => controller.abort());
    this.#socket = socket.unref();
    this.hungUp = controller.signal;
    this.request = readLine(socket, this.hungUp);
    this.request.catch(() => undefined);
  }

  /** Resolves once the kernel has it all. */
  async send(bytes: Buffer): Promise<void> {
    for (let sent = 0, pause = 1; sent < bytes.length;) {
      if (this.#socket.destroyed) throw gone();
      const fd = descriptorOf(this.#socket);
      if (fd === undefined) return this.#write(bytes);
      try {
        sent += writeSync(fd, bytes, sent);
        pause = 1;
      } catch (error) {
        if (codeOf(error) !== 'EAGAIN') throw error;
        await sleep(pause, undefined, { ref: false });
        pause = Math.min(pause * 2, LONGEST_PAUSE_MS);
      }
    }
  }

  close(): void {
    this.#socket.destroy();
  }

  /** A write that waits holds the event loop open, so a client that stalls is dropped. */
  async #write(bytes: Buffer): Promise<void> {
    const timer = setTimeout(() => this.close(), waits.answer);
    const error = await new Promise((resolve) => this.#socket.write(bytes, resolve));
    clearTimeout(timer);
    if (error || this.#socket.destroyed) throw gone();
  }
}
