import { COUNT, OPERATION } from '../../eal/mailbox';
import { Hash, handleOfHash, type HashValues } from '../../hash/hash';
import { checkPositions } from '../../hash/handle';
import { checkKeySize } from '../../packet/five-tuple';
import type { Edge, Packet } from '../../packet/packet';
import { native } from '../../support/addon';
import { arrayOf } from '../../support/arrays';
import { Verdict } from '../../support/boundary';
import * as check from '../../support/check';
import type { Burst, BurstLookupOptions } from './define';
import type { Cursor, Table } from './table';

const NO_OPTIONS = Object.freeze({});
const LOOKUP_OPTIONS = ['positions', 'keys'] as const;

/** A run of the table's packets. Users get only its `view`. */
export class BurstRange {
  first = 0;
  length = 0;
  readonly cursor: Cursor;
  readonly view: Burst = new BurstView(this);

  constructor(readonly table: Table) {
    this.cursor = table.cursor;
  }

  set(first: number, length: number): void {
    this.first = first;
    this.length = length;
  }
}

/** The range behind a burst, if it is one. */
export let rangeOf: (burst: object) => BurstRange | undefined;

class BurstView implements Burst {
  readonly #range: BurstRange;

  static {
    rangeOf = (burst) => (#range in burst ? burst.#range : undefined);
  }

  constructor(range: BurstRange) {
    this.#range = range;
  }

  get length(): number {
    return this.#range.length;
  }

  at(index: number): Packet {
    const { table, cursor, first, length } = this.#range;
    if (
      typeof index !== 'number' ||
      index >>> 0 !== index ||
      index >= length ||
      table.verdicts[first + index] === Verdict.gone
    ) {
      this.#refuse(index);
    }
    table.point(cursor.frame, first + index);
    return cursor.packet;
  }

  lookup<Value extends number | Uint8Array>(
    hash: Hash<Value>,
    values: HashValues<Value> | undefined,
    options: BurstLookupOptions = NO_OPTIONS,
  ): number {
    const { positions, keys } = check.options('options', options, LOOKUP_OPTIONS);
    const handle = handleOfHash(check.inheriting<Hash<Value>>('hash', hash, Hash));
    const { table, first, length } = this.#range;
    table.requireActive('a burst');
    const keySize = checkKeySize("the table's keySize", handle.keySize);
    if (values !== undefined) handle.checkValues(values, length);
    const keysOut =
      keys === undefined ? undefined : arrayOf('keys', keys, 'Uint8Array', length * keySize);
    const positionsOut = checkPositions(positions, length);
    const { words } = handle.enter('lookup');
    words[OPERATION] = first;
    words[COUNT] = length;
    return native().scriptLookup(values, positionsOut, keysOut);
  }

  sendAll(edge: Edge): void {
    const { table, first, length } = this.#range;
    table.requireActive('a burst');
    const index = table.requireEdge(edge);
    for (let i = first; i < first + length; i++) table.verdicts[i] = index;
  }

  #refuse(index: unknown): never {
    const { table, length } = this.#range;
    table.requireActive('a burst');
    if (length === 0) throw new RangeError('the burst is empty');
    check.integer('index', index, 0, length - 1);
    throw new TypeError('the packet is gone: it has been sent');
  }
}
