import { join } from 'node:path';
import { clearTimeout, setTimeout } from 'node:timers';
import { Worker } from 'node:worker_threads';
import type { Id } from '../../support/boundary';
import * as check from '../../support/check';
import { DpdkError } from '../../support/errors';
import {
  describeError,
  MAX_WAITING_MESSAGES,
  reviveError,
  TO_LCORE,
  TO_MAIN,
  type Command,
  type Envelope,
  type FaultReport,
  type LcoreData,
  type Reply,
  type ScriptRequest,
} from './protocol';

export interface ThreadListener {
  fault(node: string, report: FaultReport): void;
  message(node: string, data: unknown): void;
}

/** The main thread's end of one lcore. */
export class LcoreThread {
  /** Resolves when the thread has ended: with the cause, unless it stopped as it was asked to. */
  readonly ended: Promise<Error | undefined>;
  alive = true;
  readonly #worker: Worker;
  readonly #waiting = new Int32Array(new SharedArrayBuffer(8));
  #onReply: ((reply: Reply | Error) => void) | undefined;
  #failure: Error | undefined;
  #walking = false;
  #posted = 0;

  constructor(data: Omit<LcoreData, 'waiting'>, listener: ThreadListener) {
    const worker = new Worker(join(__dirname, 'main.js'), {
      workerData: { ...data, waiting: this.#waiting },
      name: `lcore ${data.lcore}`,
      execArgv: [],
      // V8 aborts when it cannot reserve this, and the default is many times what an lcore needs.
      resourceLimits: { codeRangeSizeMb: 32 },
    });
    this.#worker = worker;
    let stopped = false;
    worker.on('message', (envelope: Envelope | undefined) => {
      const notice = envelope?.lcoreNotice;
      if (notice?.type === 'message') {
        Atomics.sub(this.#waiting, TO_MAIN, 1);
        listener.message(notice.node, notice.data);
      } else if (notice?.type === 'fault') listener.fault(notice.node, notice.report);
      else if (notice?.type === 'stopped') stopped = true;
      else if (notice) this.#onReply?.(notice);
    });
    worker.on('error', (error) => (this.#failure ??= reviveError(describeError(error))));
    this.ended = new Promise((resolve) => {
      worker.once('exit', (code) => {
        this.alive = false;
        if (!stopped) this.#failure ??= new Error(`the thread ended with exit code ${code}`);
        this.#onReply?.(this.#endedError());
        resolve(this.#failure);
      });
    });
  }

  /** Loads a generation's scripts and readies it. Resolves to each node's counter names. */
  async stage(
    graph: Id<'Graph'>,
    scripts: (ScriptRequest | undefined)[],
    timeout: number,
  ): Promise<(string[] | undefined)[]> {
    const timer = setTimeout(() => {
      const reason = `loading and setting up the scripts took over ${timeout} ms`;
      this.#onReply?.(
        new DpdkError(
          'ETIMEDOUT',
          'setup',
          reason,
          'look for an endless loop or wait, or raise stallTimeout',
        ),
      );
      if (!this.#walking) this.terminate(new Error(reason));
    }, timeout);
    try {
      const reply = await this.#ask(
        { type: 'stage', graph, scripts },
        (r) => 'graph' in r && r.graph === graph,
      );
      if (reply.type !== 'refused') return reply.type === 'staged' ? reply.counters : [];
      throw reviveError(
        reply.error,
        reply.node === undefined ? '' : `node ${check.show(reply.node)}: `,
      );
    } finally {
      clearTimeout(timer);
    }
  }

  async unstage(): Promise<void> {
    await this.#ask({ type: 'unstage' }, (reply) => reply.type === 'unstaged');
  }

  /** Resolves when the lcore has moved on to what it staged. */
  async switched(): Promise<void> {
    await this.#ask(undefined, (reply) => reply.type === 'switched');
  }

  /** After a request to stop, this makes a thread that never walked end too. */
  walk(): void {
    if (!this.#walking) this.#worker.postMessage({ type: 'walk' } satisfies Command);
    this.#walking = true;
  }

  get hasRoomForMessage(): boolean {
    return Atomics.load(this.#waiting, TO_LCORE) < MAX_WAITING_MESSAGES;
  }

  get messagesTaken(): number {
    return this.#posted - Atomics.load(this.#waiting, TO_LCORE);
  }

  post(node: string, data: unknown): void {
    this.#worker.postMessage({ type: 'message', node, data } satisfies Command);
    Atomics.add(this.#waiting, TO_LCORE, 1);
    this.#posted++;
  }

  terminate(cause: Error): void {
    this.#failure ??= cause;
    void this.#worker.terminate();
  }

  #ask(command: Command | undefined, wanted: (reply: Reply) => boolean): Promise<Reply> {
    return new Promise((resolve, reject) => {
      if (!this.alive) throw this.#endedError();
      this.#onReply = (reply) => {
        if (reply instanceof Error) reject(reply);
        else if (wanted(reply)) resolve(reply);
      };
      if (command) this.#worker.postMessage(command);
    });
  }

  #endedError(): DpdkError {
    const known = this.#failure instanceof DpdkError ? this.#failure : undefined;
    const reason = `an lcore's thread ended: ${known?.reason ?? this.#failure?.message ?? 'it was stopped'}`;
    const remedy =
      known?.remedy ??
      'check the scripts, and the limits on open files, threads and memory (ulimit)';
    return new DpdkError('ECANCELED', 'lcore', reason, remedy);
  }
}
