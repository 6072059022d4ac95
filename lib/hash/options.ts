import { MAX_KEY_SIZE, MAX_VALUE_SIZE } from '../eal/mailbox';
import { labelOf } from '../eal/shared';
import { Rcu, handleOfRcu } from '../rcu/rcu';
import { HashKind, HashLimit, type HashSettings } from '../support/boundary';
import * as check from '../support/check';
import { Toeplitz } from '../thash/toeplitz';

/** Options of `new Hash`. */
export interface HashOptions {
  /** The most entries. Positions go from 0 to one less. */
  capacity: number;
  /** In bytes, up to 256. */
  keySize: number;
  /** Makes the values bytes, this many each. Without it they are safe non-negative integers. */
  valueSize?: number;
  /** Default `'crc'`. `'toeplitz'` uses the standard key, and a `Toeplitz` its own. */
  hashFunction?: HashKind | Toeplitz;
  /** For crc and jhash. Default 0. */
  seed?: number;
  /** Whether full buckets overflow into others, so that all of the capacity is usable. Default true. */
  extendable?: boolean;
  /** Keeps a deleted entry's position from reuse until a grace period of this has passed. */
  rcu?: Rcu;
  /** Shown in errors. */
  name?: string;
}

/** For the addon. */
export function checkHashOptions(options: unknown): HashSettings {
  const given = check.options('options', options, [
    'capacity',
    'keySize',
    'valueSize',
    'hashFunction',
    'seed',
    'extendable',
    'rcu',
    'name',
  ]);
  const keySize = check.integer('keySize', given.keySize, 1, MAX_KEY_SIZE);
  // DPDK keeps each key with a pointer, in units of 16 bytes, and finds them by 32-bit offsets.
  const most = Math.min(
    HashLimit.capacity,
    Math.floor((2 ** 32 - 1) / (16 * Math.ceil((keySize + 8) / 16))) - 1,
  );
  const { hashFunction = 'crc', rcu } = given;
  const own = hashFunction instanceof Toeplitz ? hashFunction.key : undefined;
  const kind = own ? 'toeplitz' : check.oneOf('hashFunction', hashFunction, HashKind);
  const toeplitzKey = own ?? Toeplitz.standardKey;
  if (kind === 'toeplitz') {
    check.integer(
      'keySize',
      keySize,
      1,
      toeplitzKey.length - 4,
      'the Toeplitz key is too short for more',
    );
    if (given.seed !== undefined) throw new TypeError('a Toeplitz hash takes no seed');
  }
  const rcuHandle = rcu === undefined ? undefined : handleOfRcu(check.instance('rcu', rcu, Rcu));
  rcuHandle?.use('new Hash');
  return {
    capacity: check.integer('capacity', given.capacity, 1, most),
    keySize,
    valueSize: check.optional(check.integer, 'valueSize', given.valueSize, 1, MAX_VALUE_SIZE) ?? 0,
    function: kind,
    toeplitzKey,
    seed: check.integer('seed', given.seed ?? 0, 0, 0xffffffff),
    extendable: check.boolean('extendable', given.extendable ?? true),
    rcu: rcuHandle?.id,
    label: labelOf('hash table', given.name),
  };
}
