// One thread's use of a hash table: its sizes, and the checks that follow from them.
import { Handle } from '../eal/handle';
import { copyIn, COUNT, OPERATION, type Mailbox } from '../eal/mailbox';
import { native } from '../support/addon';
import { arrayOf, exactBytes } from '../support/arrays';
import type { Opened } from '../support/boundary';
import * as check from '../support/check';

export class HashHandle extends Handle<'Hash'> {
  readonly capacity: number;
  readonly keySize: number;
  /** Zero for numbers. */
  readonly valueSize: number;

  constructor(opened: Opened<'Hash'>) {
    super(opened);
    this.enter('new Hash');
    const sizes = native().hashSizes();
    this.capacity = sizes.capacity;
    this.keySize = sizes.keySize;
    this.valueSize = sizes.valueSize;
  }

  /** Readies a call about one key. */
  enterKey(operation: string, key: unknown, signature?: number): Mailbox {
    const bytes = exactBytes('key', key, this.keySize);
    if (signature !== undefined) check.integer('signature', signature, 0, 0xffffffff);
    const mailbox = this.enter(operation);
    copyIn(mailbox.key, bytes, this.keySize);
    mailbox.words[OPERATION] = signature === undefined ? 0 : 1;
    mailbox.words[COUNT] = signature ?? 0;
    return mailbox;
  }

  checkValues(values: unknown, count: number): Float64Array | Uint8Array {
    return this.valueSize === 0
      ? arrayOf('values', values, 'Float64Array', count)
      : arrayOf('values', values, 'Uint8Array', count * this.valueSize);
  }
}

export function checkPositions(positions: unknown, count: number): Int32Array | undefined {
  return positions === undefined ? undefined : arrayOf('positions', positions, 'Int32Array', count);
}
