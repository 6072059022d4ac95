import type { Edge, Packet } from '../../packet/packet';
import * as check from '../../support/check';
import type { Burst } from './define';
import { Verdict, type Cursor, type Table } from './table';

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
