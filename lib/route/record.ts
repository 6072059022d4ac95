// How a route crosses into the addon; native/route/route_binding.cc has the same layout.
import type { Prefix } from '../support/address';

const MAC = 16;
const PORT = 22;
const FAMILY = 24;
const LENGTH = 25;
export const RECORD_SIZE = 26;

export function writePrefix(records: Buffer, at: number, prefix: Prefix): void {
  const { bytes, family } = prefix;
  // For so few bytes a loop is faster than `set`. The addon ignores bits past the length.
  for (let i = family === 4 ? 3 : 15; i >= 0; i--) records[at + i] = bytes[i] as number;
  records[at + FAMILY] = family === 4 ? 0 : 1;
  records[at + LENGTH] = prefix.length;
}

export function writeHop(records: Buffer, at: number, mac: Uint8Array, port: number): void {
  for (let i = 0; i < 6; i++) records[at + MAC + i] = mac[i] as number;
  records[at + PORT] = port;
  records[at + PORT + 1] = port >> 8;
}

export function readRecord(
  records: Buffer,
  at: number,
): { prefix: Prefix; mac: Uint8Array; port: number } {
  return {
    prefix: {
      family: records[at + FAMILY] === 0 ? 4 : 6,
      bytes: records.subarray(at, at + MAC),
      length: records.readUInt8(at + LENGTH),
    },
    mac: records.subarray(at + MAC, at + PORT),
    port: records.readUInt16LE(at + PORT),
  };
}
