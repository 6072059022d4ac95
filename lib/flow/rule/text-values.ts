// Values as testpmd writes them. Each function reads the scanner's current token.
import { emptyPrefix, readIpv4, readPrefix } from '../../support/address';
import type { Member } from './layout';
import { type Scanner, Words } from './scanner';
import type { Writer } from './writer';

const BOOLEANS = new Words(
  ['0', '1', 'false', 'true', 'no', 'yes', 'N', 'Y', 'off', 'on'].map((word, n) => [word, n & 1]),
);
const C_INTEGER = /^([+-]?)(?:(0x[\da-f]+|[1-9]\d*)|0([0-7]*))$/i;
const MAC_BYTES = /^[\da-f]{1,2}([:-])[\da-f]{1,2}(\1[\da-f]{1,2}){4}$/i;
const MAC_WORDS = /^[\da-f]{1,4}([:.])[\da-f]{1,4}\1[\da-f]{1,4}$/i;
const prefix = emptyPrefix();

/** As C's strtol reads it: decimal, hexadecimal after 0x, octal after 0. */
function bigInteger(scanner: Scanner, what: string): bigint {
  const [, sign, plain, octal] = C_INTEGER.exec(scanner.token) ?? [];
  if (sign === undefined) {
    throw scanner.expected(
      /^0\d+$/.test(scanner.token) ? `${what} (a leading 0 means octal)` : what,
    );
  }
  const value = BigInt(plain ?? `0o0${octal}`);
  return sign === '-' ? -value : value;
}

/** The value of a plain decimal token, or NaN. */
function decimal({ text, start, end }: Scanner): number {
  if (end === start || (end - start > 1 && text.charCodeAt(start) === 48)) return NaN;
  let value = 0;
  for (let at = start; at < end; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) return NaN;
    value = value * 10 + digit;
  }
  return value;
}

export function integer(scanner: Scanner, name: string, max: number, min = 0): number {
  let value = decimal(scanner);
  if (Number.isNaN(value)) value = Number(bigInteger(scanner, `a number for ${name}`));
  if (value < min || value > max) throw scanner.outOfRange(name, `from ${min} to ${max}`);
  return value;
}

export function nextInteger(scanner: Scanner, name: string, max: number): number {
  scanner.next();
  return integer(scanner, name, max);
}

export function boolean(scanner: Scanner, name: string): number {
  const value = BOOLEANS.find(scanner);
  if (value !== undefined) return value;
  if (C_INTEGER.test(scanner.token)) return integer(scanner, name, 1);
  throw scanner.unknown(BOOLEANS.all, `0 or 1 for ${name}`);
}

export function macBytes(scanner: Scanner): Buffer {
  const { token } = scanner;
  const digits = MAC_BYTES.test(token) ? 2 : MAC_WORDS.test(token) ? 4 : 0;
  if (digits === 0) throw scanner.expected('a MAC address');
  const groups = token.split(/[:.-]/).map((group) => group.padStart(digits, '0'));
  return Buffer.from(groups.join(''), 'hex');
}

/** The result is valid until the next call. */
export function addressBytes(scanner: Scanner, family: 4 | 6): Uint8Array {
  const { token } = scanner;
  if (!readPrefix(token, prefix) || prefix.family !== family) {
    throw scanner.expected(`an IPv${family} address`);
  }
  if (token.includes('/')) {
    throw scanner.expected("an address without a length (write 'dst spec ADDRESS dst prefix N')");
  }
  return prefix.bytes.subarray(0, family === 4 ? 4 : 16);
}

export function limited(scanner: Scanner, name: string, bytes: Buffer, most: number): Buffer {
  if (bytes.length > most) throw scanner.outOfRange(name, `at most ${most} bytes`);
  return bytes;
}

export function hexBytes(scanner: Scanner, name: string, most: number): Buffer {
  const [, digits] = /^(?:0x)?([\da-f]+)$/i.exec(scanner.token) ?? [];
  if (digits === undefined) throw scanner.expected(`hexadecimal digits for ${name}`);
  return limited(
    scanner,
    name,
    Buffer.from(digits.length % 2 ? `0${digits}` : digits, 'hex'),
    most,
  );
}

/** Reads the next token into a part of the open item or action. */
export function readValue(scanner: Scanner, out: Writer, member: Member, part: number): void {
  scanner.next();
  const { token: name, max } = member;
  switch (member.kind) {
    case 'ipv4':
      if (readIpv4(scanner.text, scanner.start, scanner.end, out.bytes, out.open(member, part)))
        return;
      if (C_INTEGER.test(scanner.token))
        return out.setUint(member, part, integer(scanner, name, max));
      return out.setBytes(member, part, addressBytes(scanner, 4));
    case 'ipv6':
      return out.setBytes(member, part, addressBytes(scanner, 6));
    case 'mac':
      return out.setBytes(member, part, macBytes(scanner));
    case 'flag':
      return out.setUint(member, part, boolean(scanner, name));
    case 'u64': {
      const value = bigInteger(scanner, `a number for ${name}`);
      if (value !== BigInt.asUintN(64, value)) throw scanner.outOfRange(name, 'from 0 to 2^64 - 1');
      return out.setBig(member, part, value);
    }
    default:
      return out.setUint(
        member,
        part,
        integer(scanner, name, max, member.kind === 'int' ? -(2 ** 31) : 0),
      );
  }
}
