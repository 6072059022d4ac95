import { Handle } from '../eal/handle';
import { COUNT } from '../eal/mailbox';
import { native } from '../support/addon';
import { DeferQueueLimit } from '../support/boundary';
import * as check from '../support/check';
import { closedError, DpdkError } from '../support/errors';
import { keepToThread } from '../support/guard';
import { checkWait, Rcu, handleOfRcu, type RcuWaitOptions } from './rcu';

const MAX_SIZE: number = DeferQueueLimit.capacity;
/** How long a closing Eal waits for readers before it frees regardless. */
const LAST_WAIT_MS = 1000;

/** Options of `new DeferQueue`. */
export interface DeferQueueOptions<T> {
  /** The most values that may wait. The constructor takes it without `size`. */
  capacity?: number;
  /** The older name of `capacity`. */
  size: number;
  /** Called for each value, in order, once its grace period is over. */
  free: (value: T) => void;
  /** An `enqueue` reclaims when more than this many wait already. Default 0. */
  triggerLimit?: number;
  /** The most that one `enqueue` reclaims. Default 32. */
  batchLimit?: number;
}

/**
 * Holds removed values until no reader can have them (`rte_rcu_qsbr_dq`). It stays on the thread
 * of its callback, and each writer may have its own.
 */
export class DeferQueue<T> implements AsyncDisposable {
  /** The most values that may wait. */
  readonly capacity: number;
  /** @deprecated Use `capacity`. */
  readonly size: number;
  /** @internal So that `from` knows a clone of it for what it is. */
  readonly dpdkShared = { kind: 'DeferQueue' };
  readonly #capacity: number;
  readonly #batchLimit: number;
  readonly #free: (value: T) => void;
  readonly #rcu: Rcu;
  readonly #handle: Handle;
  /** Those from `#head` on are yet to be freed, and the last `#waiting` of them are in DPDK's queue. */
  #values: (T | undefined)[] = [];
  #head = 0;
  #waiting = 0;
  #closing: Promise<void> | undefined;

  static {
    keepToThread(this, 'its Rcu');
  }

  /** `capacity` is the most values that may wait. */
  constructor(rcu: Rcu, options: Omit<DeferQueueOptions<T>, 'size'> & { capacity: number });
  /** @deprecated Give `capacity` in place of `size`. */
  constructor(rcu: Rcu, options: DeferQueueOptions<T>);
  constructor(rcu: Rcu, options: unknown) {
    const given = check.options('options', options, [
      'capacity',
      'size',
      'free',
      'triggerLimit',
      'batchLimit',
    ]);
    const { free } = given;
    if (typeof free !== 'function') throw check.wrongType('free', 'a function', free);
    this.#free = free as (value: T) => void;
    const key = check.spelling(given, 'capacity', 'size');
    this.capacity = this.size = this.#capacity = check.integer(key, given[key], 1, MAX_SIZE);
    const trigger = check.integer('triggerLimit', given.triggerLimit ?? 0, 0, MAX_SIZE);
    this.#batchLimit = check.integer('batchLimit', given.batchLimit ?? 32, 1, MAX_SIZE);
    handleOfRcu(check.instance('rcu', rcu, Rcu)).enter('new DeferQueue');
    this.#handle = new Handle(native().deferQueueOpen(this.#capacity, trigger, this.#batchLimit));
    this.#rcu = Rcu.from(rcu);
    this.#handle.belongsTo(this, { settle: () => this.#closeWithEal() });
  }

  /** How many values wait. */
  get count(): number {
    return this.#waiting;
  }

  /** @deprecated Use `count`. */
  get pending(): number {
    return this.#waiting;
  }

  /** Starts the value's grace period. Throws ENOSPC when the queue is full and none is due. */
  enqueue(value: T): void {
    if (this.#closing) throw closedError('the defer queue', 'enqueue', 'create a new one');
    if (this.#waiting === this.#capacity && this.#reclaim(this.#batchLimit) === 0) {
      throw new DpdkError(
        'ENOSPC',
        'enqueue',
        `the defer queue is full: all ${this.#capacity} values still wait for readers`,
        'have the readers report more often, or use a larger capacity',
      );
    }
    const mailbox = this.#handle.enter('enqueue');
    native().deferQueueEnqueue();
    this.#values.push(value);
    this.#waiting += 1 - mailbox.result;
    this.#freeDue();
  }

  /** Frees up to `max` values that are due, by default all, without waiting. Returns how many. */
  reclaim(max = MAX_SIZE): number {
    const count = this.#reclaim(check.integer('max', max, 0, 2 ** 31));
    this.#freeDue();
    return count;
  }

  /** Whether it is closed. */
  get closed(): boolean {
    return this.#handle.closed;
  }

  /** Waits for a grace period and frees every value. If the wait fails, the queue stays open. */
  async close(options: RcuWaitOptions = {}): Promise<void> {
    checkWait(options);
    return (this.#closing ??= this.#close(options));
  }

  /** Closes it at the end of `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #close(options: RcuWaitOptions): Promise<void> {
    try {
      if (this.#waiting > 0) await this.#rcu.synchronize(options);
    } catch (error) {
      if (!this.closed) {
        this.#closing = undefined;
        throw error;
      }
    }
    this.#finish();
  }

  /** The Eal must close whatever the readers and the callback do. */
  async #closeWithEal(): Promise<void> {
    if (this.#waiting > 0)
      await this.#rcu.synchronize({ timeout: LAST_WAIT_MS }).catch(() => undefined);
    try {
      this.#finish();
    } catch (error) {
      process.emitWarning(`a defer queue's free callback threw ${check.show(error)}`);
    }
  }

  #finish(): void {
    this.#handle.close();
    this.#rcu.close();
    this.#waiting = 0;
    this.#freeDue();
  }

  #reclaim(max: number): number {
    const mailbox = this.#handle.enter('reclaim');
    mailbox.words[COUNT] = max;
    native().deferQueueReclaim();
    this.#waiting -= mailbox.result;
    return mailbox.result;
  }

  /** The callback may use the queue. One that throws does not keep the others from their turn. */
  #freeDue(): void {
    let errors: unknown[] | undefined;
    while (this.#head < this.#values.length - this.#waiting) {
      const value = this.#values[this.#head] as T;
      this.#values[this.#head++] = undefined;
      try {
        this.#free(value);
      } catch (error) {
        (errors ??= []).push(error);
      }
    }
    if (this.#head > 1024 + this.#waiting) {
      this.#values = this.#values.slice(this.#head);
      this.#head = 0;
    }
    if (errors) throw errors[0];
  }
}
