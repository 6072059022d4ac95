import { copyIn, copyOut, COUNT, MAX_VALUE_SIZE, OPERATION } from '../eal/mailbox';
import { Existing, THREAD_NAME, User } from '../eal/shared';
import { checkSignal } from '../support/abort';
import { exactBytes, itemCount, realSize, requireAligned, type Bytes } from '../support/arrays';
import * as check from '../support/check';
import { eachOf, RingBase, type RingWaitOptions } from './base';
import { native } from './native';
import { checkShape, COMMON_KEYS, type RingOptions, type RingShape } from './options';

/** As `Operation` in native/ring/ring_binding.cc. */
const ENQUEUE_BURST = 0;
const ENQUEUE_BULK = 1;
const DEQUEUE_BURST = 2;
const DEQUEUE_BULK = 3;
const PEEK = 4;
const NAMES = ['enqueueBurst', 'enqueueBulk', 'dequeueBurst', 'dequeueBulk', 'peek'] as const;

/**
 * Given `count` elements that lie side by side from `offset` in the ring's own memory. Returns how
 * many of them, from the first, it has filled or consumed.
 */
export type ZeroCopyCallback = (memory: DataView, offset: number, count: number) => number;

/** The array that the addon has the address of, for one side. */
class KnownArray {
  array: Bytes | undefined = undefined;
  size = 0;
  count = 0;
}

function checkOptions(options: unknown): RingShape {
  const given = check.options('options', options, [...COMMON_KEYS, 'elementSize']);
  const size = check.integer('elementSize', given.elementSize, 4, MAX_VALUE_SIZE);
  if (size % 4 !== 0) throw check.outOfRange('elementSize', 'a multiple of 4', size);
  return checkShape('ring', given, size);
}

/** A queue of fixed-size elements between threads (`rte_ring`). */
export class Ring extends RingBase {
  /** The bytes of each element. */
  readonly elementSize: number;
  readonly #elementSize: number;
  readonly #user: User;
  readonly #move = native().ringMove;
  readonly #source = new KnownArray();
  readonly #target = new KnownArray();
  #memory: DataView | undefined;

  /** Opens a ring that another thread sent. */
  static from(shared: unknown): Ring {
    return new Ring(new Existing('Ring', shared) as never);
  }

  constructor(options: RingOptions) {
    const opened = native().ringOpen(
      options instanceof Existing ? options.id : checkOptions(options),
      THREAD_NAME,
    );
    const user = new User(opened);
    super('Ring', 'ring', user, opened, () => this.dequeue());
    this.#user = user;
    this.elementSize = this.#elementSize = opened.elementSize;
    user.onClose(() => {
      this.#source.array = this.#target.array = undefined;
      if (this.#memory) native().detach(this.#memory.buffer);
    });
  }

  /** Returns false when the ring is full. */
  enqueue(element: Bytes): boolean {
    const bytes = exactBytes('element', element, this.#elementSize);
    const mailbox = this.#user.enter('enqueue');
    copyIn(mailbox.value, bytes, this.#elementSize);
    mailbox.words[OPERATION] = ENQUEUE_BULK;
    mailbox.words[COUNT] = 1;
    native().ringMoveOne();
    return mailbox.result === 1;
  }

  /** A copy of the oldest element, or undefined when the ring is empty. */
  dequeue(): Buffer | undefined {
    const mailbox = this.#user.enter('dequeue');
    mailbox.words[OPERATION] = DEQUEUE_BULK;
    mailbox.words[COUNT] = 1;
    native().ringMoveOne();
    return mailbox.result === 1 ? copyOut(mailbox.value, this.#elementSize) : undefined;
  }

  /** Enqueues as many as fit of the array's elements, or of its first `count`. Returns how many. */
  enqueueBurst(elements: Bytes, count?: number): number {
    return this.#moveArray(ENQUEUE_BURST, this.#source, elements, count);
  }

  /** As `enqueueBurst`, but all of them or none. */
  enqueueBulk(elements: Bytes, count?: number): number {
    return this.#moveArray(ENQUEUE_BULK, this.#source, elements, count);
  }

  /** Fills the array, or its first `count` elements, with as many as there are. Returns how many. */
  dequeueBurst(elements: Bytes, count?: number): number {
    return this.#moveArray(DEQUEUE_BURST, this.#target, elements, count);
  }

  /** As `dequeueBurst`, but all of them or none. */
  dequeueBulk(elements: Bytes, count?: number): number {
    return this.#moveArray(DEQUEUE_BULK, this.#target, elements, count);
  }

  /** As `dequeueBurst`, but leaves them in the ring. The consumer must be single or hts. */
  peek(elements: Bytes, count?: number): number {
    return this.#moveArray(PEEK, this.#target, elements, count);
  }

  /** Dequeues up to `max` (default 256) at a time, sleeping while there is none, until closed. */
  bursts(options: RingWaitOptions & { max?: number } = {}): AsyncGenerator<Buffer, void> {
    const given = check.options('options', options, ['max', 'signal']);
    const max = check.integer('max', given.max ?? 256, 1, 2 ** 28);
    return eachOf(
      this,
      () => {
        const burst = Buffer.alloc(Math.min(max, this.count) * this.#elementSize);
        const count = this.dequeueBurst(burst);
        return count > 0 ? burst.subarray(0, count * this.#elementSize) : undefined;
      },
      checkSignal(given.signal),
    );
  }

  /**
   * Lets `fill` write up to `max` elements in place (`rte_ring_enqueue_zc_burst_start`), in two
   * calls where the ring wraps. If it throws, nothing is enqueued. It is unsafe in that `memory`
   * spans the other elements too. The producer must be single or hts.
   */
  unsafeEnqueueZeroCopy(max: number, fill: ZeroCopyCallback): number {
    return this.#inPlace(true, max, fill);
  }

  /** As `unsafeEnqueueZeroCopy`, for reading. What `take` does not consume stays in the ring. */
  unsafeDequeueZeroCopy(max: number, take: ZeroCopyCallback): number {
    return this.#inPlace(false, max, take);
  }

  #moveArray(
    operation: number,
    known: KnownArray,
    array: Bytes,
    count: number | undefined,
  ): number {
    // An array keeps its address for as long as it has any bytes.
    if (array !== known.array || array === undefined || realSize(array) !== known.size) {
      this.#learn(operation, known, array);
    }
    if (count !== undefined) check.integer('count', count, 0, known.count, 'what the array holds');
    const mailbox = this.#user.enter(NAMES[operation] as string);
    mailbox.words[OPERATION] = operation;
    mailbox.words[COUNT] = count ?? known.count;
    this.#move();
    return mailbox.result | 0;
  }

  #learn(operation: number, known: KnownArray, array: Bytes): void {
    const count = itemCount('elements', array, this.#elementSize);
    requireAligned('elements', array, 4);
    this.#user.enter(NAMES[operation] as string).words[OPERATION] = operation;
    known.array = undefined;
    native().ringSetArray(array);
    known.size = realSize(array);
    known.count = count;
    if (count > 0) known.array = array;
  }

  #inPlace(enqueue: boolean, max: number, callback: ZeroCopyCallback): number {
    check.integer('max', max, 0, 2 ** 31);
    if (typeof callback !== 'function') throw check.wrongType('callback', 'a function', callback);
    this.#user.enter(enqueue ? 'unsafeEnqueueZeroCopy' : 'unsafeDequeueZeroCopy');
    const memory = (this.#memory ??= new DataView(native().ringMemory()));
    return native().ringInPlace(enqueue, max, (offset, count) =>
      check.integer("the callback's result", callback(memory, offset, count), 0, count),
    );
  }
}
