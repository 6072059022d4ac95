// Reads and writes the pcap format (draft-ietf-opsawg-pcap).
import { ETHERNET, MAX_CAPTURED, NANOS, type Source } from './source';

export const CLASSIC_TIME_LIMIT = 2n ** 32n * NANOS;
const VERSION_2_4 = 0x0004_0002;
const MAGIC = { micros: 0xa1b2c3d4, nanos: 0xa1b23c4d };
const FILE_HEADER_SIZE = 24;
const RECORD_HEADER_SIZE = 16;

const VARIANTS = new Map([
  [MAGIC.micros, { tick: 1000n, headerSize: RECORD_HEADER_SIZE }],
  [MAGIC.nanos, { tick: 1n, headerSize: RECORD_HEADER_SIZE }],
  // Alexey Kuznetzov's, which some routers still write.
  [0xa1b2cd34, { tick: 1000n, headerSize: RECORD_HEADER_SIZE + 8 }],
]);

/** Returns false when it is not pcap. */
export function readClassic(source: Source): boolean {
  source.littleEndian = VARIANTS.has(source.bytes.readUInt32LE(0));
  const variant = VARIANTS.get(source.u32(0));
  if (!variant) return false;
  source.require('the file header', 0, FILE_HEADER_SIZE);
  if (source.u16(4) !== 2) throw source.damaged(4, `there is no pcap version ${source.u16(4)}`);
  // The upper bits say whether frames end with their FCS.
  source.requireEthernet(source.u32(20) & 0xffff);

  const { tick, headerSize } = variant;
  for (let at = FILE_HEADER_SIZE; at < source.bytes.length;) {
    source.require("a packet's header", at, headerSize);
    const size = source.u32(at + 8);
    if (size > MAX_CAPTURED) throw source.damaged(at, `a packet claims to have ${size} bytes`);
    source.require('a packet', at, headerSize + size);
    const time = BigInt(source.u32(at)) * NANOS + BigInt(source.u32(at + 4)) * tick;
    source.add(at + headerSize, size, { length: source.u32(at + 12), time, interface: 0 });
    at += headerSize + size;
  }
  return true;
}

export interface Entry {
  data: Uint8Array;
  length: number;
  time: bigint;
}

export function words(...values: (number | bigint)[]): Buffer {
  const bytes = Buffer.allocUnsafe(4 * values.length);
  values.forEach((value, index) => bytes.writeUInt32LE(Number(value), 4 * index));
  return bytes;
}

export function encodeClassic(entries: Entry[]): Uint8Array[] {
  // More tools read microseconds.
  const [magic, tick] = entries.some(({ time }) => time % 1000n)
    ? [MAGIC.nanos, 1n]
    : [MAGIC.micros, 1000n];
  const records = entries.flatMap(({ data, length, time }) => [
    words(time / NANOS, (time % NANOS) / tick, data.length, length),
    data,
  ]);
  return [words(magic, VERSION_2_4, 0, 0, MAX_CAPTURED, ETHERNET), ...records];
}
