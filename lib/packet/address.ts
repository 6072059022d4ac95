// IP addresses and prefixes between text and bytes.
import { isIPv6, SocketAddress } from 'node:net';
import * as check from '../support/check';

/** An address in 16 bytes, IPv4 in the first four, with its prefix length. */
export interface Prefix {
  family: 4 | 6;
  bytes: Uint8Array;
  length: number;
}

export function emptyPrefix(): Prefix {
  return { family: 4, bytes: new Uint8Array(16), length: 0 };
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

function readIpv4(text: string, start: number, end: number, out: Uint8Array, at: number): boolean {
  for (let part = 0, from = start; part < 4; part++) {
    const to = part === 3 ? end : text.indexOf('.', from);
    const value = to > end ? NaN : decimal(text, from, to);
    if (!(value <= 255)) return false;
    out[at + part] = value;
    from = to + 1;
  }
  return true;
}

function readIpv6(text: string, out: Uint8Array): boolean {
  if (!isIPv6(text) || text.includes('%')) return false;
  let size = 0;
  let gap = 16;
  for (const group of text.split(':')) {
    if (group === '') {
      gap = Math.min(gap, size);
    } else if (group.includes('.')) {
      readIpv4(group, 0, group.length, out, size);
      size += 4;
    } else {
      const value = parseInt(group, 16);
      out[size++] = value >> 8;
      out[size++] = value;
    }
  }
  const missing = 16 - size;
  if (missing > 0) out.copyWithin(gap + missing, gap, size).fill(0, gap, gap + missing);
  return true;
}

/** Reads `address` or `address/length` into `out`. Returns false when the text is neither. */
export function readPrefix(text: unknown, out: Prefix): boolean {
  if (typeof text !== 'string' || text.length > 49) return false;
  const slash = text.indexOf('/');
  const end = slash < 0 ? text.length : slash;
  out.bytes.fill(0);
  out.family = text.includes(':') ? 6 : 4;
  const bits = out.family === 4 ? 32 : 128;
  out.length = slash < 0 ? bits : decimal(text, slash + 1, text.length);
  return (
    out.length <= bits &&
    (out.family === 4
      ? readIpv4(text, 0, end, out.bytes, 0)
      : readIpv6(text.slice(0, end), out.bytes))
  );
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

export function formatPrefix({ family, bytes, length }: Prefix): string {
  if (family === 4) return `${bytes[0]}.${bytes[1]}.${bytes[2]}.${bytes[3]}/${length}`;
  const full = Buffer.from(bytes)
    .toString('hex')
    .replace(/(.{4})(?!$)/g, '$1:');
  return `${new SocketAddress({ address: full, family: 'ipv6' }).address}/${length}`;
}
