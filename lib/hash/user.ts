// One thread's use of a hash table: its sizes, and the checks that follow from them.
import { copyIn, COUNT, OPERATION, type Mailbox } from '../eal/mailbox';
import { User, type Opened } from '../eal/shared';
import { nativeApi } from '../support/addon';
import { arrayOf, exactBytes, type Bytes } from '../support/arrays';
import * as check from '../support/check';

interface Sizes {
  capacity: number;
  keySize: number;
  /** Zero for numbers. */
  valueSize: number;
}

type Optional = Bytes | undefined;

export const native = nativeApi<{
  hashOpen(optionsOrId: object | number): Opened & Sizes;
  hashSignature(): void;
  hashSize(): void;
  hashLookup(): void;
  hashAdd(): void;
  hashDelete(): void;
  hashNext(): void;
  hashClear(): void;
  hashThrowFull(): never;
  hashConflicts(): Buffer;
  hashSignatures(keys: Bytes, out: Uint32Array): void;
  hashLookupBulk(keys: Bytes, values: Optional, positions: Optional, signatures: Optional): number;
  hashAddBulk(keys: Bytes, values: Bytes, positions: Optional): number;
  hashDeleteBulk(keys: Bytes, values: undefined, positions: Optional): number;
}>();

export class HashUser extends User {
  readonly keySize: number;
  readonly valueSize: number;

  constructor(opened: Opened & Sizes) {
    super(opened);
    this.keySize = opened.keySize;
    this.valueSize = opened.valueSize;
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
