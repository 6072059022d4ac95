import type { Handle } from '../eal/handle';
import { SharedObject } from '../eal/shared';
import { checkSignal } from '../support/abort';
import { native } from '../support/addon';
import * as check from '../support/check';
import type { RingMode } from './options';
import { Waiter, type Prefix } from './waiter';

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
  readonly #handle: Handle;
  readonly #count: () => void;
  readonly #takeOne: () => Buffer | undefined;
  readonly #waiter: Waiter;

  static {
    eachOf = (ring, take, signal) => {
      ring.#handle.enter('iterate');
      return ring.#waiter.each(take, signal);
    };
  }

  /** @internal */
  protected constructor(
    kind: string,
    prefix: Prefix,
    handle: Handle,
    takeOne: () => Buffer | undefined,
  ) {
    super(kind, handle);
    handle.enter(`new ${kind}`);
    const shape = native()[`${prefix}Shape`]();
    this.capacity = shape.capacity;
    this.producer = shape.producer;
    this.consumer = shape.consumer;
    this.#handle = handle;
    this.#count = native()[`${prefix}Count`];
    this.#takeOne = takeOne;
    this.#waiter = new Waiter(handle, prefix);
  }

  /** How many wait in it (`rte_ring_count`). */
  get count(): number {
    const mailbox = this.#handle.enter('count');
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
