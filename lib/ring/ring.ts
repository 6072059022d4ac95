import { shareable } from '../eal/hand-over';
import { Handle } from '../eal/handle';
import { copyIn, copyOut, COUNT, MAX_VALUE_SIZE, OPERATION } from '../eal/mailbox';
import { Existing, THREAD_NAME } from '../eal/shared';
import { checkSignal } from '../support/abort';
import { native } from '../support/addon';
import { exactBytes, itemCount, realSize, requireAligned, type Bytes } from '../support/arrays';
import { RingOperation, RingOperationName, type RingShape } from '../support/boundary';
import * as check from '../support/check';
import { eachOf, RingBase, type RingWaitOptions } from './base';
import { checkShape, COMMON_KEYS, type RingOptions } from './options';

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

function checkOptions(options: unknown): [string, RingShape] {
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
  readonly #handle: Handle;
  readonly #move = native().ringMove;
  readonly #source = new KnownArray();
  readonly #target = new KnownArray();
  #memory: DataView<ArrayBuffer> | undefined;

  static {
    shareable('Ring', this, __filename);
  }

  /** Opens a ring that another thread sent. */
  static from(shared: unknown): Ring {
    return new Ring(new Existing('Ring', shared) as never);
  }

  constructor(options: RingOptions) {
    const handle = new Handle(
      options instanceof Existing
        ? native().ringOpen(options.id, THREAD_NAME)
        : native().ringCreate(...checkOptions(options), THREAD_NAME),
    );
    super('Ring', 'ring', handle, () => this.dequeue());
    this.#handle = handle;
    handle.enter('new Ring');
    this.elementSize = this.#elementSize = native().ringShape().elementSize;
    handle.onClose(() => {
      this.#source.array = this.#target.array = undefined;
      if (this.#memory) native().detach(this.#memory.buffer);
    });
  }

  /** Returns false when the ring is full. */
  enqueue(element: Bytes): boolean {
    const bytes = exactBytes('element', element, this.#elementSize);
    const mailbox = this.#handle.enter('enqueue');
    copyIn(mailbox.value, bytes, this.#elementSize);
    mailbox.words[OPERATION] = RingOperation.enqueueBulk;
    mailbox.words[COUNT] = 1;
    native().ringMoveOne();
    return mailbox.result === 1;
  }

  /** A copy of the oldest element, or undefined when the ring is empty. */
  dequeue(): Buffer | undefined {
    const mailbox = this.#handle.enter('dequeue');
    mailbox.words[OPERATION] = RingOperation.dequeueBulk;
    mailbox.words[COUNT] = 1;
    native().ringMoveOne();
    return mailbox.result === 1 ? copyOut(mailbox.value, this.#elementSize) : undefined;
  }

  /** Enqueues as many as fit of the array's elements, or of its first `count`. Returns how many. */
  enqueueBurst(elements: Bytes, count?: number): number {
    return this.#moveArray(RingOperation.enqueueBurst, this.#source, elements, count);
  }

  /** As `enqueueBurst`, but all of them or none. */
  enqueueBulk(elements: Bytes, count?: number): number {
    return this.#moveArray(RingOperation.enqueueBulk, this.#source, elements, count);
  }

  /** Fills the array, or its first `count` elements, with as many as there are. Returns how many. */
  dequeueBurst(elements: Bytes, count?: number): number {
    return this.#moveArray(RingOperation.dequeueBurst, this.#target, elements, count);
  }

  /** As `dequeueBurst`, but all of them or none. */
  dequeueBulk(elements: Bytes, count?: number): number {
    return this.#moveArray(RingOperation.dequeueBulk, this.#target, elements, count);
  }

  /** As `dequeueBurst`, but leaves them in the ring. The consumer must be single or hts. */
  peek(elements: Bytes, count?: number): number {
    return this.#moveArray(RingOperation.peek, this.#target, elements, count);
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
    operation: RingOperation,
    known: KnownArray,
    array: Bytes,
    count: number | undefined,
  ): number {
    // An array keeps its address for as long as it has any bytes.
    if (array !== known.array || array === undefined || realSize(array) !== known.size) {
      this.#learn(operation, known, array);
    }
    if (count !== undefined) check.integer('count', count, 0, known.count, 'what the array holds');
    const mailbox = this.#handle.enter(RingOperationName[operation]);
    mailbox.words[OPERATION] = operation;
    mailbox.words[COUNT] = count ?? known.count;
    this.#move();
    return mailbox.result | 0;
  }

  #learn(operation: RingOperation, known: KnownArray, array: Bytes): void {
    const count = itemCount('elements', array, this.#elementSize);
    requireAligned('elements', array, 4);
    this.#handle.enter(RingOperationName[operation]).words[OPERATION] = operation;
    known.array = undefined;
    native().ringSetArray(array);
    known.size = realSize(array);
    known.count = count;
    if (count > 0) known.array = array;
  }

  #inPlace(enqueue: boolean, max: number, callback: ZeroCopyCallback): number {
    check.integer('max', max, 0, 2 ** 31);
    if (typeof callback !== 'function') throw check.wrongType('callback', 'a function', callback);
    this.#handle.enter(enqueue ? 'unsafeEnqueueZeroCopy' : 'unsafeDequeueZeroCopy');
    const memory = (this.#memory ??= new DataView(native().ringMemory()));
    return native().ringInPlace(enqueue, max, (offset, count) =>
      check.integer("the callback's result", callback(memory, offset, count), 0, count),
    );
  }
}
