import { SharedObject, type User } from '../eal/shared';
import { checkSignal } from '../support/abort';
import * as check from '../support/check';
import { native, type Prefix } from './native';
import { MODES, type RingMode, type RingShape } from './options';
import { Waiter } from './waiter';

/** Options of the calls that wait for a ring. */
export interface RingWaitOptions {
  /** Aborting it rejects with its reason. */
  signal?: AbortSignal;
}

function signalIn(options: unknown): AbortSignal | undefined {
  return checkSignal(check.options('options', options, ['signal']).signal);
}

/** @internal Yields what `take` gives, sleeping while the ring is empty. */
export let eachOf: <T>(
  ring: RingBase,
  take: () => T | undefined,
  signal: AbortSignal | undefined,
) => AsyncGenerator<T, void>;

/** What `Ring` and `PacketRing` have in common. */
export abstract class RingBase extends SharedObject implements AsyncIterable<Buffer> {
  /** Exactly this many fit. */
  readonly capacity: number;
  /** How the threads that enqueue take turns. */
  readonly producer: RingMode;
  /** How the threads that dequeue take turns. */
  readonly consumer: RingMode;
  readonly #user: User;
  readonly #count: () => void;
  readonly #takeOne: () => Buffer | undefined;
  readonly #waiter: Waiter;

  static {
    eachOf = (ring, take, signal) => {
      ring.#user.enter('iterate');
      return ring.#waiter.each(take, signal);
    };
  }

  /** @internal */
  protected constructor(
    kind: string,
    prefix: Prefix,
    user: User,
    shape: RingShape,
    takeOne: () => Buffer | undefined,
  ) {
    super(kind, user);
    this.capacity = shape.capacity;
    this.producer = MODES[shape.producer] as RingMode;
    this.consumer = MODES[shape.consumer] as RingMode;
    this.#user = user;
    this.#count = native()[`${prefix}Count`];
    this.#takeOne = takeOne;
    this.#waiter = new Waiter(user, prefix);
  }

  /** How many wait in it (`rte_ring_count`). */
  get count(): number {
    const mailbox = this.#user.enter('count');
    this.#count();
    return mailbox.result;
  }

  /** How many more fit (`rte_ring_free_count`). */
  get freeCount(): number {
    return this.capacity - this.count;
  }

  /** Whether `count` is 0. */
  get empty(): boolean {
    return this.count === 0;
  }

  /** Whether `freeCount` is 0. */
  get full(): boolean {
    return this.freeCount === 0;
  }

  /** Sleeps until the ring is not empty, and gives true, or until it is closed, and gives false. */
  async wait(options: RingWaitOptions = {}): Promise<boolean> {
    return this.#waiter.wait(signalIn(options));
  }

  /** Dequeues one at a time, sleeping while there is none, until the ring is closed. */
  values(options: RingWaitOptions = {}): AsyncGenerator<Buffer, void> {
    return eachOf(this, this.#takeOne, signalIn(options));
  }

  /** As `values`. */
  [Symbol.asyncIterator](): AsyncGenerator<Buffer, void> {
    return this.values();
  }
}
