import { SharedObject } from '../eal/shared';
import type { Bytes } from '../support/arrays';
import * as check from '../support/check';

/** What `get` gives for a value that `set` took. */
export type Stored<Value> = Value extends number ? number : Buffer;

export function checkNumber(name: string, value: unknown): number {
  // Adding zero turns -0 into 0.
  return check.integer(name, value, 0, Number.MAX_SAFE_INTEGER) + 0;
}

/** The calls of a `Map` that `Hash` and `HashList` have. Keys and values come out as copies. */
export abstract class MapLike<Value>
  extends SharedObject
  implements Iterable<[Buffer, Stored<Value>]>
{
  abstract get size(): number;
  abstract get(key: Bytes): Stored<Value> | undefined;
  abstract has(key: Bytes): boolean;
  abstract set(key: Bytes, value: Value): this;
  abstract delete(key: Bytes): boolean;
  abstract clear(): void;
  /** In no useful order. An entry that stays throughout comes exactly once, whatever else changes. */
  abstract entries(): IterableIterator<[Buffer, Stored<Value>]>;

  *keys(): IterableIterator<Buffer> {
    for (const [key] of this.entries()) yield key;
  }

  *values(): IterableIterator<Stored<Value>> {
    for (const [, value] of this.entries()) yield value;
  }

  forEach(callback: (value: Stored<Value>, key: Buffer, table: this) => void): void {
    if (typeof callback !== 'function') throw check.wrongType('callback', 'a function', callback);
    for (const [key, value] of this.entries()) callback(value, key, this);
  }

  [Symbol.iterator](): IterableIterator<[Buffer, Stored<Value>]> {
    return this.entries();
  }
}
