// IP addresses and prefixes between text and bytes.
import { SocketAddress } from 'node:net';
import * as check from './check';

const DOT = 46;
const SLASH = 47;
const COLON = 58;

/** An address in 16 bytes, IPv4 in the first four, with its prefix length. */
export interface Prefix {
  family: 4 | 6;
  bytes: Uint8Array;
  length: number;
}

export function emptyPrefix(): Prefix {
  return { family: 4, bytes: new Uint8Array(16), length: 0 };
}

/** The 4 or 16 bytes that are in use. */
export function addressOf({ family, bytes }: Prefix): Uint8Array {
  return bytes.subarray(0, family === 4 ? 4 : 16);
}

/** A decimal number of up to three digits, or NaN. A leading zero could mean octal: refused. */
function decimal(text: string, from: number, to: number): number {
  if (to <= from || to - from > 3 || (to - from > 1 && text[from] === '0')) return NaN;
  let value = 0;
  for (let i = from; i < to; i++) {
    const digit = text.charCodeAt(i) - 48;
    if (digit < 0 || digit > 9) return NaN;
    value = value * 10 + digit;
  }
  return value;
}

/** Reads a dotted address in one pass, as flow rules and routes are loaded by the million. */
export function readIpv4(
  text: string,
  start: number,
  end: number,
  out: Uint8Array,
  at: number,
): boolean {
  const last = at + 3;
  let value = -1;
  for (let i = start; i < end; i++) {
    const code = text.charCodeAt(i);
    if (code === DOT && value >= 0 && at < last) {
      out[at++] = value;
      value = -1;
    } else {
      // A digit after a leading zero is refused, as in decimal().
      if (code < 48 || code > 57 || value === 0) return false;
      value = (value < 0 ? 0 : value * 10) + code - 48;
      if (value > 255) return false;
    }
  }
  if (at < last || value < 0) return false;
  out[at] = value;
  return true;
}

/** The value of a hexadecimal digit, or -1. */
function hexDigit(code: number): number {
  if (code >= 48 && code <= 57) return code - 48;
  return (code | 32) >= 97 && (code | 32) <= 102 ? (code | 32) - 87 : -1;
}

/** The forms of RFC 4291, section 2.2, into zeroed bytes. It makes no strings, to load tables fast. */
function readIpv6(text: string, end: number, out: Uint8Array): boolean {
  let size = 0;
  let gap = text.startsWith('::') ? 0 : -1;
  for (let at = gap === 0 ? 2 : 0; at < end;) {
    const from = at;
    let value = 0;
    for (let digit; at < end && (digit = hexDigit(text.charCodeAt(at))) >= 0; at++)
      value = (value << 4) | digit;
    if (at < end && text.charCodeAt(at) === DOT) {
      if (size > 12 || !readIpv4(text, from, end, out, size)) return false;
      size += 4;
      break;
    }
    if (at === from || at - from > 4 || size === 16) return false;
    out[size++] = value >> 8;
    out[size++] = value;
    if (at === end) break;
    if (text.charCodeAt(at++) !== COLON || at === end) return false;
    if (text.charCodeAt(at) !== COLON) continue;
    if (gap >= 0) return false;
    gap = size;
    at++;
  }
  if (gap < 0 || size === 16) return gap < 0 && size === 16;
  for (let from = size - 1, to = 15; from >= gap; from--, to--) {
    out[to] = out[from] as number;
    out[from] = 0;
  }
  return true;
}

/** A length has at most three digits, and a slash anywhere else fails as part of the address. */
function endOfAddress(text: string): number {
  for (let i = text.length - 2; i >= 0 && i >= text.length - 4; i--) {
    if (text.charCodeAt(i) === SLASH) return i;
  }
  return text.length;
}

/** Reads `address` or `address/length` into `out`. Returns false when the text is neither. */
export function readPrefix(text: unknown, out: Prefix): boolean {
  if (typeof text !== 'string' || text.length > 49) return false;
  const { bytes } = out;
  const end = endOfAddress(text);
  const isIpv4 = readIpv4(text, 0, end, bytes, 0);
  for (let i = isIpv4 ? 4 : 0; i < 16; i++) bytes[i] = 0;
  const bits = isIpv4 ? 32 : 128;
  out.family = isIpv4 ? 4 : 6;
  out.length = end === text.length ? bits : decimal(text, end + 1, text.length);
  return out.length <= bits && (isIpv4 || readIpv6(text, end, bytes));
}

export function checkPrefix(name: string, text: unknown, out = emptyPrefix()): Prefix {
  if (readPrefix(text, out)) return out;
  const make = typeof text === 'string' ? check.outOfRange : check.wrongType;
  throw make(name, "an IP address or prefix, such as '10.1.0.0/16' or '2001:db8::/32'", text);
}

export function checkAddress(name: string, text: unknown, out = emptyPrefix()): Prefix {
  if (readPrefix(text, out) && !(text as string).includes('/')) return out;
  const make = typeof text === 'string' ? check.outOfRange : check.wrongType;
  throw make(name, 'an IPv4 or IPv6 address', text);
}

/** Formats 4 bytes as IPv4, and 16 as IPv6. */
export function formatAddress(bytes: Uint8Array): string {
  if (bytes.length === 4) return bytes.join('.');
  const full = Buffer.from(bytes)
    .toString('hex')
    .replace(/(.{4})(?!$)/g, '$1:');
  return new SocketAddress({ address: full, family: 'ipv6' }).address;
}

export function formatPrefix(prefix: Prefix): string {
  return `${formatAddress(addressOf(prefix))}/${prefix.length}`;
}
