import { once } from 'node:events';
import * as fs from 'node:fs';
import { Socket } from 'node:net';
import { show } from '../../support/check';
import { DpdkError } from '../../support/errors';
import { waits } from '../../support/waits';
import { codeOf, pathOf } from './folders';
import * as protocol from './protocol';

/** Linux's flag for a descriptor that only stands for a file. Node has no name for it. */
const O_PATH = 0o10000000;

export class EndedError extends DpdkError {
  constructor() {
    super('ESRCH', 'attach', 'the program has ended', 'attach to one that is running');
  }
}

/** Its socket is still there. */
export class StaleError extends EndedError {}

function silentError(): DpdkError {
  const remedy = 'see whether it is stopped, or its main thread is blocked';
  return new DpdkError('ETIMEDOUT', 'attach', 'the program does not answer', remedy);
}

/** JSON would make NaN and Infinity null, which the program takes for an option left out. */
function keepWrongNumbers(_: string, value: unknown): unknown {
  return typeof value === 'number' && !Number.isFinite(value) ? `${value}` : value;
}

async function connect(socket: Socket, path: string): Promise<void> {
  let fd: number | undefined;
  try {
    // Through a link, the folder's owner could send root to any socket of the machine.
    fd = fs.openSync(path, O_PATH | fs.constants.O_NOFOLLOW);
    if (!fs.fstatSync(fd).isSocket()) throw Object.assign(new Error(), { code: 'ENOTSOCK' });
    await once(socket.connect(pathOf(fd)), 'connect');
  } catch (error) {
    const code = codeOf(error);
    if (code === 'ECONNREFUSED') throw new StaleError();
    if (code === 'ENOENT') throw new EndedError();
    if (code === 'EAGAIN') throw silentError();
    const reason = `cannot connect to ${show(path)} (${code})`;
    throw new DpdkError(code, 'attach', reason, "give a program's socket, as its user or as root");
  } finally {
    if (fd !== undefined) fs.closeSync(fd);
  }
}

/** The client's end of a connection. */
export class Connection {
  readonly #socket = new Socket({ allowHalfOpen: true }).on('error', () => undefined);
  readonly #frames = protocol.decodeFrames(this.#socket);
  readonly #signal: AbortSignal | undefined;
  #timer: NodeJS.Timeout | undefined;
  #waiting = false;
  #finishing = false;
  #closed = false;

  constructor(signal?: AbortSignal) {
    signal?.throwIfAborted();
    signal?.addEventListener('abort', this.close);
    this.#signal = signal;
  }

  async greet(path: string, patience = waits.answer): Promise<protocol.Greeting> {
    await connect(this.#socket, path);
    const frame = await this.next(patience);
    if (!frame) throw new EndedError();
    const greeting = protocol.jsonOf<protocol.Greeting | null>(frame);
    if (frame.kind !== 'greeting' || typeof greeting?.command !== 'string') {
      throw protocol.protocolError();
    }
    return greeting;
  }

  async ask(path: string, request: object): Promise<void> {
    const line = JSON.stringify({ version: protocol.VERSION, ...request }, keepWrongNumbers);
    if (Buffer.byteLength(line) > protocol.LARGEST_REQUEST) {
      throw new RangeError(
        `the filter and names may have ${protocol.LARGEST_REQUEST} bytes in all`,
      );
    }
    const { version, full } = await this.greet(path);
    if (version !== protocol.VERSION) {
      const reason = `the program speaks version ${show(version)} of the protocol, not ${protocol.VERSION}`;
      throw new DpdkError('EPROTO', 'attach', reason, protocol.protocolError().remedy);
    }
    if (full) {
      const reason = `the program has ${protocol.MOST_CLIENTS} clients already`;
      throw new DpdkError('EBUSY', 'attach', reason, 'end a trace or a capture');
    }
    this.#socket.write(`${line}\n`);
  }

  /** Gives undefined when the program has gone. An error frame is thrown. */
  async next(patience = waits.answer): Promise<protocol.Frame | undefined> {
    this.#waiting = true;
    this.#limit(this.#finishing ? waits.answer : patience);
    const step = await this.#frames.next().catch((error: unknown) => {
      if (error instanceof DpdkError) throw error;
      return undefined;
    });
    this.#waiting = false;
    clearTimeout(this.#timer);
    this.#signal?.throwIfAborted();
    if (step?.value?.kind === 'error') throw protocol.decodeError(step.value);
    return step?.value ?? undefined;
  }

  /** Asks the program to send the rest of its answer. */
  finish(): void {
    this.#finishing = true;
    this.#socket.end();
    if (this.#waiting) this.#limit(waits.answer);
  }

  get closed(): boolean {
    return this.#closed;
  }

  readonly close = (): void => {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#signal?.removeEventListener('abort', this.close);
    // With an error, so that a pending connect hears of it.
    this.#socket.destroy(new Error('closed'));
  };

  #limit(patience: number): void {
    clearTimeout(this.#timer);
    if (patience === Infinity) return;
    const giveUp = (): unknown => this.#socket.destroy(silentError());
    // In two steps: if it was this process that stood still, the answer is waiting to be read.
    this.#timer = setTimeout(() => (this.#timer = setTimeout(giveUp, 50)), patience);
  }
}
