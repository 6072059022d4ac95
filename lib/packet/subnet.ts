// Addresses parsed once, in setup, for use on every packet.
import { isUint8Array } from 'node:util/types';
import * as check from '../support/check';
import { readMac } from '../support/mac';
import { addressOf, checkPrefix, emptyPrefix, readPrefix } from '../support/address';

declare const parsed: unique symbol;

/** An IP prefix in the form that `srcIn` and `dstIn` test against. It survives structured clone. */
export interface Subnet {
  /** The IP version. */
  readonly family: 4 | 6;
  /** Only `subnet` makes one. */
  readonly [parsed]: true;
}

/** `word` and `mask` are for IPv4 addresses; those of an IPv6 prefix match none. */
interface Words extends Subnet {
  word: number;
  mask: number;
  words: Int32Array;
  masks: Int32Array;
}

/** Parses a prefix once, for tests such as `ipv4.srcIn` to use on each packet. */
export function subnet(prefix: string): Subnet {
  const { family, bytes, length } = checkPrefix('prefix', prefix);
  const masks = Int32Array.from([0, 32, 64, 96], (done) =>
    length <= done ? 0 : -1 << (32 - Math.min(length - done, 32)),
  );
  const words = masks.map((mask, i) => Buffer.from(bytes).readInt32BE(4 * i) & mask);
  const [word, mask] = family === 4 ? [words[0], masks[0]] : [1, 0];
  return { family, word, mask, words, masks } as Words;
}

function otherFamily(net: Subnet): false {
  if ((net as Words | undefined)?.masks !== undefined) return false;
  throw check.wrongType('subnet', "the result of subnet('10.0.0.0/8')", net);
}

export function inIpv4Subnet(address: number, net: Subnet): boolean {
  // Once V8 knows the object, neither the `try` nor the `typeof` costs anything; `net?.` would.
  try {
    const { mask, word } = net as Words;
    if (typeof word === 'number') return (address & mask) === word;
  } catch {
    // Null or undefined, which the next line names.
  }
  return otherFamily(net);
}

export function inIpv6Subnet(a: number, b: number, c: number, d: number, net: Subnet): boolean {
  if (net?.family !== 6 || (net as Words).masks === undefined) return otherFamily(net);
  const { words, masks } = net as Words;
  return (
    (a & (masks[0] as number)) === words[0] &&
    (b & (masks[1] as number)) === words[1] &&
    (c & (masks[2] as number)) === words[2] &&
    (d & (masks[3] as number)) === words[3]
  );
}

function parseAddress(text: string): Buffer | undefined {
  const mac = readMac(text);
  if (mac) return mac;
  const prefix = emptyPrefix();
  if (text.includes('/') || !readPrefix(text, prefix)) return undefined;
  return Buffer.from(addressOf(prefix));
}

/** The 4, 16 or 6 bytes of an IPv4, IPv6 or MAC address. */
export function addressBytes(address: string): Buffer {
  const bytes = parseAddress(check.string('address', address));
  if (bytes) return bytes;
  throw check.outOfRange('address', 'an IPv4, IPv6 or MAC address', address);
}

const EXPECTED: Record<number, string> = { 4: 'an IPv4', 6: 'a MAC', 16: 'an IPv6' };

/** An address of `size` bytes, from text or bytes. */
export function checkAddressOfSize(name: string, value: unknown, size: number): Uint8Array {
  const bytes = typeof value === 'string' ? parseAddress(value) : value;
  if (isUint8Array(bytes) && bytes.length === size) return bytes;
  throw notAnAddress(name, value, size);
}

function notAnAddress(name: string, value: unknown, size: number): Error {
  const make =
    typeof value === 'string' || isUint8Array(value) ? check.outOfRange : check.wrongType;
  return make(name, `${EXPECTED[size]} address, as text or ${size} bytes`, value);
}
