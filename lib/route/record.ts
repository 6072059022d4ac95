// How a route crosses to and from the addon.
import type { Prefix } from '../support/address';
import { Family, RouteLayout as At } from '../support/boundary';

export const RECORD_SIZE: number = At.bytes;

export function writePrefix(records: Buffer, at: number, prefix: Prefix): void {
  const { bytes, family } = prefix;
  // For so few bytes a loop is faster than `set`. The addon ignores bits past the length.
  for (let i = family === 4 ? 3 : 15; i >= 0; i--)
    records[at + At.addressU8 + i] = bytes[i] as number;
  records[at + At.familyU8] = family === 4 ? Family.ipv4 : Family.ipv6;
  records[at + At.depthU8] = prefix.length;
}

export function writeHop(records: Buffer, at: number, mac: Uint8Array, port: number): void {
  for (let i = 0; i < 6; i++) records[at + At.macU8 + i] = mac[i] as number;
  records[at + At.portU16] = port;
  records[at + At.portU16 + 1] = port >> 8;
}

export function readRecord(
  records: Buffer,
  at: number,
): { prefix: Prefix; mac: Uint8Array; port: number } {
  return {
    prefix: {
      family: records[at + At.familyU8] === (Family.ipv4 as number) ? 4 : 6,
      bytes: records.subarray(at + At.addressU8, at + At.addressU8 + 16),
      length: records.readUInt8(at + At.depthU8),
    },
    mac: records.subarray(at + At.macU8, at + At.macU8 + 6),
    port: records.readUInt16LE(at + At.portU16),
  };
}
