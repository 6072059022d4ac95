// Values as the object form has them. Names for errors are built only when one is thrown.
import { types } from 'node:util';
import { emptyPrefix, readIpv4, readPrefix } from '../../support/address';
import * as check from '../../support/check';
import { readMac } from '../../support/mac';
import type { Member } from './layout';
import { MASK, MAX_DATA, type Writer } from './writer';

const prefix = emptyPrefix();

function bounds({ kind, max }: Member, part: number): [number, number] {
  return kind === 'int' ? [-(2 ** 31), part === MASK ? max : 2 ** 31 - 1] : [0, max];
}

function writeAddress(
  out: Writer,
  member: Member,
  part: number,
  value: unknown,
  asPrefix: boolean,
): number {
  if (typeof value !== 'string') return -1;
  const family = member.kind === 'ipv4' ? 4 : 6;
  if (family === 4 && readIpv4(value, 0, value.length, out.bytes, out.open(member, part)))
    return 32;
  if (!readPrefix(value, prefix) || prefix.family !== family) return -1;
  if (!asPrefix && value.includes('/')) return -1;
  out.setBytes(member, part, prefix.bytes);
  return prefix.length;
}

function writeRare(out: Writer, member: Member, part: number, value: unknown): boolean {
  if (member.kind === 'u64') {
    if (typeof value !== 'bigint' && !Number.isSafeInteger(value)) return false;
    const big = BigInt(value as bigint | number);
    out.setBig(member, part, big);
    return big === BigInt.asUintN(64, big);
  }
  if (member.kind === 'mac' || member.kind === 'bytes') {
    const bytes = member.kind === 'mac' ? readMac(value) : value;
    if (!types.isUint8Array(bytes) || bytes.length > MAX_DATA) return false;
    out.setBytes(member, part, bytes);
    return true;
  }
  let number = value;
  if (member.kind === 'flag') number = typeof value === 'boolean' ? Number(value) : undefined;
  if (member.kind === 'choice') number = member.choices.get(value as string);
  const [min, max] = bounds(member, part);
  if (!Number.isInteger(number) || (number as number) < min || (number as number) > max)
    return false;
  out.setUint(member, part, number as number);
  return true;
}

/** Writes a value, and returns how many of its leading bits count, or -1 if it is not valid. */
export function writeValue(
  out: Writer,
  member: Member,
  part: number,
  value: unknown,
  asPrefix = false,
): number {
  const { kind } = member;
  if (kind === 'uint') {
    if (typeof value !== 'number' || value >>> 0 !== value || value > member.max) return -1;
    out.setUint(member, part, value);
    return member.bits;
  }
  if (kind === 'ipv4' || kind === 'ipv6') return writeAddress(out, member, part, value, asPrefix);
  return writeRare(out, member, part, value) ? member.bits : -1;
}

/** The error for a value that `writeValue` refused. */
export function badValue(
  name: string,
  member: Member,
  part: number,
  value: unknown,
  asPrefix = false,
): Error {
  const orPrefix = asPrefix ? ' or prefix' : '';
  const integer = `an integer from ${bounds(member, part).join(' to ')}`;
  const isText = typeof value === 'string';
  const [expected, rightType] = (
    {
      uint: [integer, typeof value === 'number'],
      int: [integer, typeof value === 'number'],
      u64: [
        'a bigint from 0 to 2^64 - 1, or a safe integer',
        typeof value === 'number' || typeof value === 'bigint',
      ],
      flag: ['a boolean', false],
      mac: ["a MAC address such as '02:00:00:00:00:01'", isText],
      ipv4: [`an IPv4 address${orPrefix}`, isText],
      ipv6: [`an IPv6 address${orPrefix}`, isText],
      bytes: [`a Buffer or Uint8Array of at most ${MAX_DATA} bytes`, types.isUint8Array(value)],
      choice: [`one of ${member.choices.all.map(check.show).join(', ')}`, isText],
    } as const
  )[member.kind];
  return (rightType ? check.outOfRange : check.wrongType)(name, expected, value);
}

export function limitedBytes(name: string, value: unknown, most: number): Uint8Array {
  const bytes = check.bytes(name, value);
  if (bytes.length <= most) return bytes;
  throw new RangeError(`${name} must have at most ${most} bytes, got ${bytes.length}`);
}
