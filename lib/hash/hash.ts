import { shareable } from '../eal/hand-over';
import { copyIn, copyOut, COUNT, OPERATION, VALUE, type Mailbox } from '../eal/mailbox';
import { Existing } from '../eal/shared';
import { native } from '../support/addon';
import { arrayOf, exactBytes, itemCount, type Bytes } from '../support/arrays';
import { HashResult } from '../support/boundary';
import * as check from '../support/check';
import { checkNumber, HashMapLike, type HashInput, type HashOutput } from './map-like';
import { checkHashOptions, type HashOptions } from './options';
import { checkPositions, HashHandle } from './handle';

const WRONG_SIGNATURE: number = HashResult.wrongSignature;
const NO_OPTIONS = Object.freeze({});
const LOOKUP_OPTIONS = ['positions', 'signatures'] as const;

/** The values of many keys: numbers, where a miss is -1, or bytes, where it is zeros. */
export type HashValues<Value> = Value extends number ? Float64Array : Uint8Array;

/** Options of `hash.addBulk` and `hash.deleteBulk`. */
export interface HashBulkOptions {
  /** Receives each key's position, or -1. */
  positions?: Int32Array;
}

/** Options of `hash.lookupBulk`. */
export interface HashLookupOptions extends HashBulkOptions {
  /** Each key's signature, to spare computing it. */
  signatures?: Uint32Array;
}

/** @internal */
export let handleOfHash: (hash: Hash<number | Uint8Array>) => HashHandle;

/**
 * A table of fixed capacity with fixed-size keys (`rte_hash`). Any number of threads may read,
 * without locks, and write, in turns.
 */
export class Hash<Value extends number | Uint8Array = number> extends HashMapLike<Value> {
  /** The most entries. */
  readonly capacity: number;
  /** The bytes of each key. */
  readonly keySize: number;
  /** Undefined when the values are numbers. */
  readonly valueSize: number | undefined;
  readonly #handle: HashHandle;

  static {
    shareable('Hash', this, __filename);
    handleOfHash = (hash) => hash.#handle;
  }

  /** Opens a table that another thread sent. */
  static from<Value extends number | Uint8Array = number>(shared: unknown): Hash<Value> {
    return new Hash<Value>(new Existing('Hash', shared) as never);
  }

  constructor(options: HashOptions) {
    const handle = new HashHandle(
      options instanceof Existing
        ? native().hashOpen(options.id)
        : native().hashCreate(checkHashOptions(options)),
    );
    super('Hash', handle);
    this.#handle = handle;
    this.capacity = handle.capacity;
    this.keySize = handle.keySize;
    this.valueSize = handle.valueSize || undefined;
  }

  /** The number of entries. */
  get size(): number {
    const mailbox = this.#handle.enter('size');
    native().hashSize();
    return mailbox.result;
  }

  /** The key's value, or undefined when it is absent. */
  get(key: Bytes, signature?: number): HashOutput<Value> | undefined {
    const mailbox = this.#handle.enterKey('get', key, signature);
    native().hashLookup();
    return mailbox.result < 0 ? undefined : this.#valueIn(mailbox);
  }

  /** Whether the key is present. */
  has(key: Bytes, signature?: number): boolean {
    const mailbox = this.#handle.enterKey('has', key, signature);
    native().hashLookup();
    return mailbox.result >= 0;
  }

  /** Throws ENOSPC when there is no room. */
  set(key: Bytes, value: HashInput<Value>, signature?: number): this {
    if (this.#add('set', key, value, signature) < 0) throw native().hashFullError();
    return this;
  }

  /** Removes the key, and returns whether it was present. */
  delete(key: Bytes, signature?: number): boolean {
    const mailbox = this.#handle.enterKey('delete', key, signature);
    native().hashDelete();
    return this.#written(mailbox, signature) >= 0;
  }

  /** Removes every entry. */
  clear(): void {
    this.#handle.enter('clear');
    native().hashClear();
  }

  /** The key's position, which stays the same until it is deleted, or -1 (`rte_hash_lookup`). */
  lookup(key: Bytes, signature?: number): number {
    const mailbox = this.#handle.enterKey('lookup', key, signature);
    native().hashLookup();
    return mailbox.result | 0;
  }

  /** As `set`, but returns the key's position, or -1 when there is no room (`rte_hash_add_key`). */
  add(key: Bytes, value: HashInput<Value>, signature?: number): number {
    return this.#add('add', key, value, signature);
  }

  /** The key at a position, if it has one (`rte_hash_get_key_with_position`). */
  keyAt(position: number): Buffer | undefined {
    check.integer('position', position, 0, this.capacity - 1);
    const mailbox = this.#seek(position, position + 1);
    return mailbox.result < 0 ? undefined : copyOut(mailbox.key, this.#handle.keySize);
  }

  /** In no useful order. An entry that stays throughout comes exactly once. */
  *entries(): IterableIterator<[Buffer, HashOutput<Value>]> {
    for (let from = 0; ;) {
      const mailbox = this.#seek(from, 2 ** 31);
      if (mailbox.result < 0) return;
      from = mailbox.result + 1;
      yield [copyOut(mailbox.key, this.#handle.keySize), this.#valueIn(mailbox)];
    }
  }

  /** The entries in the key's two buckets. Deleting any one of them makes room for the key. */
  conflicts(key: Bytes): [Buffer, HashOutput<Value>][] {
    const { keySize, valueSize } = this.#handle;
    this.#handle.enterKey('conflicts', key);
    const all = native().hashConflicts();
    const stride = keySize + (valueSize || 8);
    return Array.from({ length: all.length / stride }, (_, index) => {
      const entry = all.subarray(index * stride, (index + 1) * stride);
      const value = valueSize === 0 ? entry.readDoubleLE(keySize) : entry.subarray(keySize);
      return [entry.subarray(0, keySize), value as HashOutput<Value>];
    });
  }

  /** The key's hash under this table's function (`rte_hash_hash`). */
  signature(key: Bytes): number {
    const mailbox = this.#handle.enterKey('signature', key);
    native().hashSignature();
    return mailbox.result;
  }

  /** As `signature`, for keys that lie side by side. */
  signatureBulk(keys: Bytes, out: Uint32Array): void {
    arrayOf('out', out, 'Uint32Array', itemCount('keys', keys, this.#handle.keySize));
    this.#handle.enter('signatureBulk');
    native().hashSignatures(keys, out);
  }

  /** Looks up any number of keys that lie side by side, and returns how many it found. */
  lookupBulk(
    keys: Bytes,
    values: HashValues<Value> | undefined,
    options: HashLookupOptions = NO_OPTIONS,
  ): number {
    const { positions, signatures } = check.options('options', options, LOOKUP_OPTIONS);
    const handle = this.#handle;
    const count = itemCount('keys', keys, handle.keySize);
    if (values !== undefined) handle.checkValues(values, count);
    const given =
      signatures === undefined
        ? undefined
        : arrayOf('signatures', signatures, 'Uint32Array', count);
    const out = checkPositions(positions, count);
    handle.enter('lookupBulk');
    return native().hashLookupBulk(keys, values, out, given);
  }

  /** Sets all of the keys and returns how many were new, or throws ENOSPC and sets none. */
  addBulk(keys: Bytes, values: HashValues<Value>, options: HashBulkOptions = NO_OPTIONS): number {
    const { positions } = check.options('options', options, ['positions']);
    const handle = this.#handle;
    const count = itemCount('keys', keys, handle.keySize);
    handle.checkValues(values, count);
    for (let i = 0; handle.valueSize === 0 && i < count; i++) {
      const value = values[i] as number;
      if (!(value >= 0 && Number.isSafeInteger(value))) checkNumber(`values[${i}]`, value);
    }
    const out = checkPositions(positions, count);
    handle.enter('addBulk');
    return native().hashAddBulk(keys, values, out);
  }

  /** Returns how many of the keys it deleted. */
  deleteBulk(keys: Bytes, options: HashBulkOptions = NO_OPTIONS): number {
    const { positions } = check.options('options', options, ['positions']);
    const out = checkPositions(positions, itemCount('keys', keys, this.#handle.keySize));
    this.#handle.enter('deleteBulk');
    return native().hashDeleteBulk(keys, out);
  }

  #add(operation: string, key: Bytes, value: HashInput<Value>, signature?: number): number {
    const { valueSize } = this.#handle;
    const checked =
      valueSize === 0 ? checkNumber('value', value) : exactBytes('value', value, valueSize);
    const mailbox = this.#handle.enterKey(operation, key, signature);
    if (typeof checked === 'number') mailbox.numbers[VALUE] = checked;
    else copyIn(mailbox.value, checked, valueSize);
    native().hashAdd();
    return this.#written(mailbox, signature);
  }

  #valueIn(mailbox: Mailbox): HashOutput<Value> {
    const { valueSize } = this.#handle;
    return (
      valueSize === 0 ? mailbox.numbers[VALUE] : copyOut(mailbox.value, valueSize)
    ) as HashOutput<Value>;
  }

  #written({ result }: Mailbox, signature: number | undefined): number {
    if (result !== WRONG_SIGNATURE) return result | 0;
    throw check.outOfRange('signature', 'the signature() of this key', signature);
  }

  #seek(from: number, end: number): Mailbox {
    const mailbox = this.#handle.enter('iterate');
    mailbox.words[OPERATION] = from;
    mailbox.words[COUNT] = end;
    native().hashNext();
    return mailbox;
  }
}
