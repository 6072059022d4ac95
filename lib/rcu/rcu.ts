import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { shareable } from '../eal/hand-over';
import { Handle } from '../eal/handle';
import { NUMBER } from '../eal/mailbox';
import { Existing, labelOf, SharedObject, THREAD_NAME } from '../eal/shared';
import { checkSignal } from '../support/abort';
import { native } from '../support/addon';
import * as check from '../support/check';
import { DpdkError, printable } from '../support/errors';
import { guardClass } from '../support/guard';
import { RcuReader } from './reader';

/** A walking lcore answers within microseconds, which is sooner than any timer. */
const EAGER_MS = 0.05;

/** Options of `new Rcu`. */
export interface RcuOptions {
  /** Shown in errors. */
  name?: string;
}

/** Options of `rcu.synchronize` and a defer queue's `close`. */
export interface RcuWaitOptions {
  /** Milliseconds after which it rejects with ETIMEDOUT, naming who is late. Default 5000. */
  timeout?: number;
  /** Aborting it rejects with its reason. */
  signal?: AbortSignal;
}

/** @internal */
export function checkWait(options: unknown): { timeout: number; signal: AbortSignal | undefined } {
  const { timeout = 5000, signal } = check.options('options', options, ['timeout', 'signal']);
  return {
    timeout: timeout === Infinity ? Infinity : check.integer('timeout', timeout, 0, 2 ** 31),
    signal: checkSignal(signal),
  };
}

/** @internal */
export let handleOfRcu: (rcu: Rcu) => Handle<'Rcu'>;

/**
 * Tells a writer when no reader can still be using what it removed (`rte_rcu_qsbr`). Every running
 * lcore is a reader, quiescent after each walk.
 */
export class Rcu extends SharedObject {
  readonly #handle: Handle<'Rcu'>;

  static {
    guardClass(this, (object) => #handle in object);
    shareable('Rcu', this, __filename);
    handleOfRcu = (rcu) => rcu.#handle;
  }

  /** Opens one that another thread sent. */
  static from(shared: unknown): Rcu {
    return new Rcu(new Existing('Rcu', shared) as never);
  }

  constructor(options: RcuOptions = {}) {
    const handle = new Handle(
      options instanceof Existing
        ? native().rcuOpen(options.id)
        : native().rcuCreate(labelOf('Rcu', check.options('options', options, ['name']).name)),
    );
    super('Rcu', handle);
    this.#handle = handle;
  }

  /** Adds a reader on this thread. Its name, by default the thread's, shows when it is late. */
  register(name: string = THREAD_NAME): RcuReader {
    check.string('name', name);
    this.#handle.enter('register');
    return new RcuReader(new Handle(native().rcuRegister(name)), name);
  }

  /** Those of every thread, and the lcores. */
  get readers(): { name: string; online: boolean }[] {
    this.#handle.enter('readers');
    return Array.from(native().rcuReaders(0), ({ name, online }) => ({ name, online }));
  }

  /** Starts a grace period, and returns its token. */
  start(): number {
    const mailbox = this.#handle.enter('start');
    native().rcuStart();
    return mailbox.result;
  }

  /** Whether every reader has been quiescent or offline since the token's `start`. */
  check(token: number): boolean {
    check.integer('token', token, 1, Number.MAX_SAFE_INTEGER);
    const mailbox = this.#handle.enter('check');
    mailbox.numbers[NUMBER] = token;
    native().rcuCheck();
    if (mailbox.result < 0)
      throw check.outOfRange('token', "a result of this Rcu's start()", token);
    return mailbox.result === 1;
  }

  /** Waits for a whole grace period. This thread's own readers must report too. */
  async synchronize(options: RcuWaitOptions = {}): Promise<void> {
    const { timeout, signal } = checkWait(options);
    signal?.throwIfAborted();
    const token = this.start();
    for (const started = performance.now(); !this.check(token); signal?.throwIfAborted()) {
      const waited = performance.now() - started;
      if (waited >= timeout) this.#failIfLate(token, timeout);
      await (waited < EAGER_MS ? nextTurn() : sleep(Math.min(1 + waited / 8, 20)));
    }
  }

  #failIfLate(token: number, timeout: number): void {
    this.#handle.enter('synchronize');
    const late = native()
      .rcuReaders(token)
      .filter((reader) => reader.pending);
    if (late.length === 0) return;
    const names = late.map((reader) => printable(reader.name)).join(', ');
    throw new DpdkError(
      'ETIMEDOUT',
      'synchronize',
      `${this.#handle.label} had no quiescent state in ${timeout} ms from: ${names}`,
      'have each online reader call quiescent() regularly, and offline() before it waits',
    );
  }
}
