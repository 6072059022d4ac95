import type { Prefix } from './address';

export interface UdpFrameFields {
  srcMac: Uint8Array;
  dstMac: Uint8Array;
  src: Prefix;
  dst: Prefix;
  srcPort: number;
  dstPort: number;
  ttl: number;
  length: number;
}

const ETHERNET = 14;
const UDP = 8;
const PROTOCOL_UDP = 17;

export function udpHeadersLength(family: 4 | 6): number {
  return ETHERNET + (family === 4 ? 20 : 40) + UDP;
}

/** RFC 1071. `sum` carries pseudo-header fields that are not among the bytes. */
function checksum(bytes: Uint8Array, sum = 0): number {
  bytes.forEach((byte, i) => (sum += i % 2 ? byte : byte << 8));
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return ~sum & 0xffff;
}

/** An Ethernet frame with a UDP datagram of zeros and valid checksums. */
export function buildUdpFrame(fields: UdpFrameFields): Buffer {
  const { src, dst, length } = fields;
  const frame = Buffer.alloc(length);
  frame.set(fields.dstMac, 0);
  frame.set(fields.srcMac, 6);
  frame.writeUInt16BE(src.family === 4 ? 0x0800 : 0x86dd, 12);

  const ip = frame.subarray(ETHERNET);
  const udp = frame.subarray(udpHeadersLength(src.family) - UDP);
  const addressSize = src.family === 4 ? 4 : 16;
  // In both families the two addresses end the header, so they and the datagram are contiguous.
  const summed = ip.subarray(ip.length - udp.length - 2 * addressSize);
  summed.set(src.bytes.subarray(0, addressSize));
  summed.set(dst.bytes.subarray(0, addressSize), addressSize);
  if (src.family === 4) {
    ip.set([0x45, 0, ip.length >> 8, ip.length, 0, 0, 0, 0, fields.ttl, PROTOCOL_UDP]);
    ip.writeUInt16BE(checksum(ip.subarray(0, 20)), 10);
  } else {
    ip.set([0x60, 0, 0, 0, udp.length >> 8, udp.length, PROTOCOL_UDP, fields.ttl]);
  }

  udp.writeUInt16BE(fields.srcPort, 0);
  udp.writeUInt16BE(fields.dstPort, 2);
  udp.writeUInt16BE(udp.length, 4);
  udp.writeUInt16BE(checksum(summed, PROTOCOL_UDP + udp.length) || 0xffff, 6);
  return frame;
}
