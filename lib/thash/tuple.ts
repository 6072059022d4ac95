import { addressOf, checkAddress } from '../support/address';
import * as check from '../support/check';

/** Two addresses of one family, with both ports or neither. */
export interface RssTuple {
  /** The source address. */
  src: string;
  /** The destination address. */
  dst: string;
  /** The source port. */
  srcPort?: number;
  /** The destination port. */
  dstPort?: number;
}

export const TUPLE_KEYS = ['src', 'dst', 'srcPort', 'dstPort'] as const;

/** The addresses and then any ports, in network order, as a NIC hashes them. */
export function tupleBytes(given: Partial<Record<keyof RssTuple, unknown>>): Buffer {
  const src = checkAddress('src', given.src);
  const dst = checkAddress('dst', given.dst);
  if (src.family !== dst.family) {
    throw check.outOfRange('dst', `an IPv${src.family} address, as src is`, given.dst);
  }
  const ports = Buffer.alloc(given.srcPort === undefined && given.dstPort === undefined ? 0 : 4);
  if (ports.length > 0) {
    ports.writeUInt16BE(check.integer('srcPort', given.srcPort, 0, 0xffff), 0);
    ports.writeUInt16BE(check.integer('dstPort', given.dstPort, 0, 0xffff), 2);
  }
  return Buffer.concat([addressOf(src), addressOf(dst), ports]);
}
