// Internet checksums (RFC 1071), their incremental update (RFC 1624), and SCTP's CRC (RFC 9260).
import { ABSENT, type Dissection } from './dissection';
import type { Frame } from './frame';
import { IpProtocol } from './numbers';

const LOOSE_SOURCE_ROUTE = 131;
const STRICT_SOURCE_ROUTE = 137;
const SEGMENT_ROUTING = 4;

function fold(sum: number): number {
  const once = (sum & 0xffff) + (sum >>> 16);
  return (once & 0xffff) + (once >>> 16);
}

/** The one's complement sum of up to 64 kB. */
export function sumOf(frame: Frame, at: number, size: number): number {
  frame.require(at, size);
  const { view } = frame;
  const end = at + size;
  let sum = size & 1 ? view.getUint8(end - 1) << 8 : 0;
  for (; at + 2 <= end; at += 2) sum += view.getUint16(at);
  return fold(sum);
}

/**
 * Where the destination address of the pseudo-header is: a source route's last hop, if any.
 * ABSENT when an IPv6 routing header holds it in a form that is not known here.
 */
export function finalDestination(d: Dissection): number {
  const { frame, network, routing } = d;
  if (d.version === 6) {
    if (routing === ABSENT) return network + 24;
    const size = frame.u8(routing + 1) * 8;
    if (size < 16) return ABSENT;
    const type = frame.u8(routing + 2);
    if (type === SEGMENT_ROUTING) return routing + 8;
    return type === 0 || type === 2 ? routing + 8 + size - 16 : ABSENT;
  }
  for (let at = network + 20; at + 2 < d.upper && frame.u8(at) !== 0;) {
    const type = frame.u8(at);
    const size = type === 1 ? 1 : frame.u8(at + 1);
    if ((size < 2 && type !== 1) || at + size > d.upper) break;
    const routed = type === LOOSE_SOURCE_ROUTE || type === STRICT_SOURCE_ROUTE;
    if (routed && size >= 7 && frame.u8(at + 2) <= size) return at + size - 4;
    at += size;
  }
  return network + 16;
}

/** Where the checksum lies in a header that also sums the IP addresses, or ABSENT. */
function pseudoChecksumOffset(protocol: number): number {
  if (protocol === IpProtocol.udp) return 6;
  if (protocol === IpProtocol.tcp) return 16;
  return protocol === IpProtocol.icmp6 ? 2 : ABSENT;
}

/** The bytes that the transport's checksum covers, or ABSENT when they are not all here. */
function coveredSize(d: Dissection, at: number): number {
  if (d.dissect().upper !== at) d.frame.refuseHeader();
  if (!d.whole) return ABSENT;
  const pseudo = pseudoChecksumOffset(d.protocol) !== ABSENT;
  if (pseudo && d.routing !== ABSENT && finalDestination(d) === ABSENT) return ABSENT;
  if (d.protocol !== IpProtocol.udp) return d.end - at;
  const size = d.frame.u16(at + 4);
  return size >= 8 && at + size <= d.end ? size : ABSENT;
}

function requireWhole(d: Dissection, at: number): number {
  const size = coveredSize(d, at);
  if (size !== ABSENT) return size;
  throw new RangeError(
    'the checksum cannot be computed: the message is cut short, a fragment, or behind an unknown routing header',
  );
}

function transportSum(d: Dissection, at: number, size: number): number {
  const { frame, protocol } = d;
  const sum = sumOf(frame, at, size);
  if (pseudoChecksumOffset(protocol) === ABSENT) return sum;
  const width = d.version === 4 ? 4 : 16;
  const source = sumOf(frame, d.network + (d.version === 4 ? 12 : 8), width);
  return fold(sum + source + sumOf(frame, finalDestination(d), width) + protocol + size);
}

export function transportChecksumValid(d: Dissection, at: number): boolean | undefined {
  const size = coveredSize(d, at);
  if (size === ABSENT) return undefined;
  // Zero means that UDP has no checksum, which only IPv4 allows.
  if (d.protocol === IpProtocol.udp && d.frame.u16(at + 6) === 0) return d.version === 4;
  return transportSum(d, at, size) === 0xffff;
}

export function updateTransportChecksum(d: Dissection, at: number, offset: number): void {
  const size = requireWhole(d, at);
  d.frame.setU16(at + offset, 0);
  const checksum = 0xffff - transportSum(d, at, size);
  d.frame.setU16(at + offset, checksum === 0 && d.protocol === IpProtocol.udp ? 0xffff : checksum);
}

/** Brings a checksum up to date after bytes that summed to `before` came to sum to `after`. */
export function adjustChecksum(frame: Frame, field: number, before: number, after: number): void {
  frame.setU16(field, 0xffff - fold(0xffff - frame.u16(field) + (0xffff - before) + after));
}

export function adjustUdpChecksum(
  frame: Frame,
  field: number,
  before: number,
  after: number,
): void {
  if (frame.u16(field) === 0) return;
  adjustChecksum(frame, field, before, after);
  if (frame.u16(field) === 0) frame.setU16(field, 0xffff);
}

/** The same for the transport header of a dissected packet, after a change of address. */
export function adjustPseudoHeader(d: Dissection, before: number, after: number): void {
  const offset = pseudoChecksumOffset(d.protocol);
  if (offset === ABSENT || d.transport(d.protocol, offset + 2) === ABSENT) return;
  const adjust = d.protocol === IpProtocol.udp ? adjustUdpChecksum : adjustChecksum;
  adjust(d.frame, d.upper + offset, before, after);
}

const CRC32C = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  return crc;
});

/** The checksum field, bytes 8 to 11, counts as zero. */
function sctpCrc(frame: Frame, at: number, size: number): number {
  let crc = -1;
  for (let i = 0; i < size; i++) {
    const byte = i >> 2 === 2 ? 0 : frame.u8(at + i);
    crc = (crc >>> 8) ^ (CRC32C[(crc ^ byte) & 255] as number);
  }
  return ~crc;
}

export function sctpChecksumValid(d: Dissection, at: number): boolean | undefined {
  const size = coveredSize(d, at);
  if (size === ABSENT) return undefined;
  return sctpCrc(d.frame, at, size) === d.frame.view.getInt32(at + 8, true);
}

export function updateSctpChecksum(d: Dissection, at: number): void {
  d.frame.view.setInt32(at + 8, sctpCrc(d.frame, at, requireWhole(d, at)), true);
}
