import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { NUMBER } from '../eal/mailbox';
import { Existing, labelOf, SharedObject, THREAD_NAME, User } from '../eal/shared';
import { checkSignal } from '../support/abort';
import * as check from '../support/check';
import { DpdkError, printable } from '../support/errors';
import { guardClass } from '../support/guard';
import { native } from './native';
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
export let userOfRcu: (rcu: Rcu) => User;

/**
 * Tells a writer when no reader can still be using what it removed (`rte_rcu_qsbr`). Every running
 * lcore is a reader, quiescent after each walk.
 */
export class Rcu extends SharedObject {
  readonly #user: User;

  static {
    guardClass(this, (object) => #user in object);
    userOfRcu = (rcu) => rcu.#user;
  }

  /** Opens one that another thread sent. */
  static from(shared: unknown): Rcu {
    return new Rcu(new Existing('Rcu', shared) as never);
  }

  constructor(options: RcuOptions = {}) {
    const user = new User(
      native().rcuOpen(
        options instanceof Existing
          ? options.id
          : { label: labelOf('Rcu', check.options('options', options, ['name']).name) },
      ),
    );
    super('Rcu', user);
    this.#user = user;
  }

  /** Adds a reader on this thread. Its name, by default the thread's, shows when it is late. */
  register(name: string = THREAD_NAME): RcuReader {
    check.string('name', name);
    this.#user.enter('register');
    return new RcuReader(new User(native().rcuRegister(name)), name);
  }

  /** Those of every thread, and the lcores. */
  get readers(): { name: string; online: boolean }[] {
    this.#user.enter('readers');
    return Array.from(native().rcuReaders(0), ({ name, online }) => ({ name, online }));
  }

  /** Starts a grace period, and returns its token. */
  start(): number {
    const mailbox = this.#user.enter('start');
    native().rcuStart();
    return mailbox.result;
  }

  /** Whether every reader has been quiescent or offline since the token's `start`. */
  check(token: number): boolean {
    check.integer('token', token, 1, Number.MAX_SAFE_INTEGER);
    const mailbox = this.#user.enter('check');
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
    this.#user.enter('synchronize');
    const late = native()
      .rcuReaders(token)
      .filter((reader) => reader.pending);
    if (late.length === 0) return;
    const names = late.map((reader) => printable(reader.name)).join(', ');
    throw new DpdkError(
      'ETIMEDOUT',
      'synchronize',
      `${this.#user.label} had no quiescent state in ${timeout} ms from: ${names}`,
      'have each online reader call quiescent() regularly, and offline() before it waits',
    );
  }
}
