import { SharedObject, type User } from '../eal/shared';
import { checkSignal } from '../support/abort';
import * as check from '../support/check';
import { native, type Prefix } from './native';
import { MODES, type RingMode, type RingShape } from './options';
import { Waiter } from './waiter';

export interface RingWaitOptions {
  /** Aborting it rejects with its reason. */
  signal?: AbortSignal;
}

function signalIn(options: unknown): AbortSignal | undefined {
  return checkSignal(check.options('options', options, ['signal']).signal);
}

/** What `Ring` and `PacketRing` have in common. */
export abstract class RingBase extends SharedObject implements AsyncIterable<Buffer> {
  readonly capacity: number;
  readonly producer: RingMode;
  readonly consumer: RingMode;
  readonly #user: User;
  readonly #count: () => void;
  readonly #waiter: Waiter;

  /** @internal */
  protected constructor(kind: string, prefix: Prefix, user: User, shape: RingShape) {
    super(kind, user);
    this.capacity = shape.capacity;
    this.producer = MODES[shape.producer] as RingMode;
    this.consumer = MODES[shape.consumer] as RingMode;
    this.#user = user;
    this.#count = native()[`${prefix}Count`];
    this.#waiter = new Waiter(user, prefix);
  }

  /** `rte_ring_count` */
  get count(): number {
    const mailbox = this.#user.enter('count');
    this.#count();
    return mailbox.result;
  }

  get freeCount(): number {
    return this.capacity - this.count;
  }

  get empty(): boolean {
    return this.count === 0;
  }

  get full(): boolean {
    return this.freeCount === 0;
  }

  /** Sleeps until the ring is not empty, and gives true, or until it is closed, and gives false. */
  async wait(options: RingWaitOptions = {}): Promise<boolean> {
    return this.#waiter.wait(signalIn(options));
  }

  /** Dequeues one at a time, sleeping while there is none, until the ring is closed. */
  values(options: RingWaitOptions = {}): AsyncGenerator<Buffer, void> {
    return this.each(() => this.takeOne(), signalIn(options));
  }

  [Symbol.asyncIterator](): AsyncGenerator<Buffer, void> {
    return this.values();
  }

  /** @internal */
  protected each<T>(
    take: () => T | undefined,
    signal: AbortSignal | undefined,
  ): AsyncGenerator<T, void> {
    this.#user.enter('iterate');
    return this.#waiter.each(take, signal);
  }

  /** @internal */
  protected abstract takeOne(): Buffer | undefined;
}
