import { SharedObject } from '../eal/shared';
import type { Bytes } from '../support/arrays';
import * as check from '../support/check';

/** What `get` gives for a value that `set` took. */
export type HashOutput<Value> = Value extends number ? number : Buffer;

/** What `set` takes. */
export type HashInput<Value> = Value extends number ? number : Bytes;

export function checkNumber(name: string, value: unknown): number {
  // Adding zero turns -0 into 0.
  return check.integer(name, value, 0, Number.MAX_SAFE_INTEGER) + 0;
}

/** The calls of a `Map` that `Hash` and `HashList` have. Keys and values come out as copies. */
export abstract class HashMapLike<Value>
  extends SharedObject
  implements Iterable<[Buffer, HashOutput<Value>]>
{
  /** The number of entries. */
  abstract get size(): number;
  /** The key's value, or undefined when it is absent. */
  abstract get(key: Bytes): HashOutput<Value> | undefined;
  /** Whether the key is present. */
  abstract has(key: Bytes): boolean;
  /** Adds the key, or changes its value. */
  abstract set(key: Bytes, value: HashInput<Value>): this;
  /** Removes the key, and returns whether it was present. */
  abstract delete(key: Bytes): boolean;
  /** Removes every entry. */
  abstract clear(): void;
  /** In no useful order. An entry that stays throughout comes exactly once, whatever else changes. */
  abstract entries(): IterableIterator<[Buffer, HashOutput<Value>]>;

  /** The keys, in the order of `entries`. */
  *keys(): IterableIterator<Buffer> {
    for (const [key] of this.entries()) yield key;
  }

  /** The values, in the order of `entries`. */
  *values(): IterableIterator<HashOutput<Value>> {
    for (const [, value] of this.entries()) yield value;
  }

  /** Calls `callback` for each of `entries`. */
  forEach(callback: (value: HashOutput<Value>, key: Buffer, table: this) => void): void {
    if (typeof callback !== 'function') throw check.wrongType('callback', 'a function', callback);
    for (const [key, value] of this.entries()) callback(value, key, this);
  }

  /** As `entries`. */
  [Symbol.iterator](): IterableIterator<[Buffer, HashOutput<Value>]> {
    return this.entries();
  }
}
