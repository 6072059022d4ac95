import { markOf, shareable } from '../eal/hand-over';
import { native } from '../support/addon';
import { arrayOf, asBytes, itemCount, realSize, type Bytes } from '../support/arrays';
import { STANDARD_RSS_KEY, ToeplitzLayout as Layout } from '../support/boundary';
import * as check from '../support/check';
import { closedError, DpdkError } from '../support/errors';
import { TUPLE_KEYS, tupleBytes, type RssTuple } from './tuple';

const METHODS = ['gfni', 'table'] as const;

/** Options of `new Toeplitz`. */
export interface ToeplitzOptions {
  /** How `hashBulk` works. Default: `'gfni'` where the CPU has it with AVX-512, else `'table'`. */
  method?: (typeof METHODS)[number];
}

/** A copy of a key, given as bytes or as a Toeplitz. */
export function checkKey(name: string, key: unknown): Buffer {
  if (key instanceof Toeplitz) return key.key;
  const bytes = asBytes(name, key);
  check.integer(`the length of ${name}`, realSize(bytes), Layout.minKey, Layout.maxKey);
  return Buffer.from(new Uint8Array(bytes));
}

/** The hash that NICs use for RSS (`rte_thash`). It needs no Eal, and is collected like any object. */
export class Toeplitz implements Disposable {
  static {
    shareable('Toeplitz', this, __filename);
  }

  /** The 40 bytes that most drivers use by default. */
  static get standardKey(): Buffer {
    return Buffer.from(STANDARD_RSS_KEY, 'hex');
  }

  /** A key that gives both directions of a flow the same hash. */
  static get symmetricKey(): Buffer {
    return Buffer.alloc(40, '6d5a', 'hex');
  }

  /** The bytes that a NIC hashes for this tuple. */
  static tuple(tuple: RssTuple): Buffer {
    // So that a FiveTuple will do.
    return tupleBytes(check.options('tuple', tuple, [...TUPLE_KEYS, 'protocol']));
  }

  /** Opens one that another thread sent. */
  static from(shared: unknown): Toeplitz {
    const { kind, key, method } = (markOf(shared) ?? {}) as Record<string, unknown>;
    if (kind !== 'Toeplitz' || typeof key !== 'string') {
      throw check.wrongType('shared', 'a Toeplitz, or a clone of one', shared);
    }
    return new Toeplitz(Buffer.from(key, 'hex'), { method } as ToeplitzOptions);
  }

  /** How `hashBulk` works. */
  readonly method: 'gfni' | 'table';
  /** @internal The one part that matters in a clone. */
  readonly dpdkShared: object;
  readonly #key: Buffer;
  /** A matrix for each byte of the key, and then a row for each of the longest tuple. */
  #tables: Int32Array | undefined;

  /** The key has 8 to 256 bytes, and four more than the longest tuple. */
  constructor(key: Bytes = Toeplitz.standardKey, options: ToeplitzOptions = {}) {
    const given = check.options('options', options, ['method']);
    const hasGfni = native().toeplitzHasGfni();
    this.method = check.oneOf('method', given.method ?? (hasGfni ? 'gfni' : 'table'), METHODS);
    if (this.method === 'gfni' && !hasGfni) {
      throw new DpdkError(
        'ENOTSUP',
        'new Toeplitz',
        'this CPU lacks GFNI or AVX-512',
        'leave method out',
      );
    }
    this.#key = checkKey('key', key);
    this.#tables = new Int32Array(
      Layout.matrixWords * this.#key.length + Layout.rowWords * (this.#key.length - 4),
    );
    native().toeplitzFill(this.#key, this.#tables);
    this.dpdkShared = Object.freeze({
      kind: 'Toeplitz',
      key: this.#key.toString('hex'),
      method: this.method,
    });
  }

  /** A copy, as `port.setRss` takes it. */
  get key(): Buffer {
    return Buffer.from(this.#key);
  }

  /** The bytes are in network order. */
  hash(tuple: Bytes | RssTuple): number {
    const isFields = typeof tuple === 'object' && tuple !== null && 'src' in tuple;
    const bytes = isFields ? Toeplitz.tuple(tuple) : asBytes('tuple', tuple);
    const size = this.#checkSize('the length of tuple', realSize(bytes));
    const tables = this.#open('hash');
    let sum = 0;
    for (
      let i = 0, row = Layout.matrixWords * this.#key.length;
      i < size;
      i++, row += Layout.rowWords
    ) {
      sum ^= tables[row + (bytes[i] as number)] as number;
    }
    return sum >>> 0;
  }

  /** Hashes tuples that lie side by side into `out`, and returns how many there were. */
  hashBulk(tuples: Bytes, tupleSize: number, out: Uint32Array): number {
    const count = itemCount('tuples', tuples, this.#checkSize('tupleSize', tupleSize));
    const gfni = this.method === 'gfni';
    arrayOf('out', out, 'Uint32Array', count);
    native().toeplitzHashBulk(this.#open('hashBulk'), tuples, tupleSize, out, gfni);
    return count;
  }

  /** The entry of a redirection table, such as `port.rss().reta`, that the tuple lands on. */
  queue(tuple: Bytes | RssTuple, reta: ArrayLike<number>): number {
    if (!Array.isArray(reta) && !ArrayBuffer.isView(reta))
      throw check.wrongType('reta', 'an array', reta);
    const size = check.integer('the length of reta', reta.length, 1, 65536);
    return check.integer('each entry of reta', reta[this.hash(tuple) % size], 0, 65535);
  }

  /** Whether it is closed. */
  get closed(): boolean {
    return this.#tables === undefined;
  }

  /** Lets go of its tables at once. */
  close(): void {
    this.#tables = undefined;
  }

  /** Closes it at the end of `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  #open(operation: string): Int32Array {
    if (this.#tables) return this.#tables;
    throw closedError('the Toeplitz', operation, 'create a new one');
  }

  #checkSize(name: string, size: number): number {
    const keySize = this.#key.length;
    if (Number.isInteger(size) && size + 4 > keySize) {
      throw new RangeError(
        `the key is too short: a tuple of ${size} bytes needs ${size + 4}, and it has ${keySize}`,
      );
    }
    return check.integer(name, size, 1, keySize - 4);
  }
}
