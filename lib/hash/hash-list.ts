import { shareable } from '../eal/hand-over';
import { Handle } from '../eal/handle';
import {
  copyIn,
  copyOut,
  COUNT,
  MAX_KEY_SIZE,
  MAX_VALUE_SIZE,
  OPERATION,
  VALUE,
  type Mailbox,
} from '../eal/mailbox';
import { Existing, labelOf } from '../eal/shared';
import { native } from '../support/addon';
import { asBytes, exactBytes, realSize, type Bytes } from '../support/arrays';
import { HashListResult, type Opened } from '../support/boundary';
import * as check from '../support/check';
import { checkNumber, HashMapLike, type HashInput, type HashOutput } from './map-like';

/** In place of a value's size. */
const ABSENT: number = HashListResult.absent;
const A_NUMBER: number = HashListResult.number;

/** Options of `new HashList`. */
export interface HashListOptions {
  /** In bytes, up to 256. */
  keySize: number;
  /** The table doubles when a bucket passes this many entries. Default 8. */
  bucketLimit?: number;
  /** Shown in errors. */
  name?: string;
}

function create(options: unknown): Opened<'HashList'> {
  const given = check.options('options', options, ['keySize', 'bucketLimit', 'name']);
  const keySize = check.integer('keySize', given.keySize, 1, MAX_KEY_SIZE);
  const bucketLimit = check.integer('bucketLimit', given.bucketLimit ?? 8, 1, 1024);
  return native().hashListCreate(labelOf('hash list', given.name), keySize, bucketLimit);
}

/**
 * A table that grows in DPDK's memory, with no pause to rehash. Each value is up to 65536 bytes, or
 * a safe non-negative integer. It serves one thread at a time: the others wait for their turn.
 */
export class HashList<
  Value extends number | Uint8Array = number | Uint8Array,
> extends HashMapLike<Value> {
  /** The bytes of each key. */
  readonly keySize: number;
  readonly #keySize: number;
  readonly #handle: Handle;

  static {
    shareable('HashList', this, __filename);
  }

  /** Opens a table that another thread sent. */
  static from<Value extends number | Uint8Array = number | Uint8Array>(
    shared: unknown,
  ): HashList<Value> {
    return new HashList<Value>(new Existing('HashList', shared) as never);
  }

  constructor(options: HashListOptions) {
    const handle = new Handle(
      options instanceof Existing ? native().hashListOpen(options.id) : create(options),
    );
    super('HashList', handle);
    this.#handle = handle;
    handle.enter('new HashList');
    this.keySize = this.#keySize = native().hashListKeySize();
  }

  /** The number of entries. */
  get size(): number {
    return this.#ask('size', native().hashListSize);
  }

  /** The number of buckets that it has grown to. */
  get buckets(): number {
    return this.#ask('buckets', native().hashListBuckets);
  }

  /** The bytes that it has taken from DPDK's heap. Only `clear` and `close` give them back. */
  get memoryUsed(): number {
    return this.#ask('memoryUsed', native().hashListBytes);
  }

  /** The key's value, or undefined when it is absent. */
  get(key: Bytes): HashOutput<Value> | undefined {
    const mailbox = this.#enterKey('get', key);
    native().hashListGet();
    return mailbox.result === ABSENT ? undefined : this.#valueIn(mailbox);
  }

  /** Whether the key is present. */
  has(key: Bytes): boolean {
    const mailbox = this.#enterKey('has', key);
    native().hashListHas();
    return mailbox.result === 1;
  }

  /** Throws ENOMEM when DPDK's heap is full. */
  set(key: Bytes, value: HashInput<Value>): this {
    const checked =
      typeof value === 'number' ? checkNumber('value', value) : asBytes('value', value);
    const size = typeof checked === 'number' ? 8 : realSize(checked);
    check.integer('the length of value', size, 0, MAX_VALUE_SIZE);
    const mailbox = this.#enterKey('set', key);
    if (typeof checked === 'number') mailbox.numbers[VALUE] = checked;
    else copyIn(mailbox.value, checked, size);
    mailbox.words[OPERATION] = typeof checked === 'number' ? 1 : 0;
    mailbox.words[COUNT] = size;
    native().hashListSet();
    return this;
  }

  /** Removes the key, and returns whether it was present. */
  delete(key: Bytes): boolean {
    const mailbox = this.#enterKey('delete', key);
    native().hashListDelete();
    return mailbox.result === 1;
  }

  /** Removes every entry. */
  clear(): void {
    this.#ask('clear', native().hashListClear);
  }

  /** In no useful order. An entry that stays throughout comes exactly once. */
  *entries(): IterableIterator<[Buffer, HashOutput<Value>]> {
    const last = new Uint8Array(this.#keySize);
    for (let started = 0; ; started = 1) {
      const mailbox = this.#enterKey('iterate', last);
      mailbox.words[OPERATION] = started;
      native().hashListNext();
      if (mailbox.result === ABSENT) return;
      const key = copyOut(mailbox.key, this.#keySize);
      last.set(key);
      yield [key, this.#valueIn(mailbox)];
    }
  }

  #ask(operation: string, call: () => void): number {
    const mailbox = this.#handle.enter(operation);
    call();
    return mailbox.result;
  }

  #enterKey(operation: string, key: unknown): Mailbox {
    const bytes = exactBytes('key', key, this.#keySize);
    const mailbox = this.#handle.enter(operation);
    copyIn(mailbox.key, bytes, this.#keySize);
    return mailbox;
  }

  #valueIn(mailbox: Mailbox): HashOutput<Value> {
    const size = mailbox.result;
    return (
      size === A_NUMBER ? mailbox.numbers[VALUE] : copyOut(mailbox.value, size)
    ) as HashOutput<Value>;
  }
}
