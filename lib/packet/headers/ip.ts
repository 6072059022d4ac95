// IPv4 (RFC 791) and IPv6 (RFC 8200).
import * as check from '../../support/check';
import { adjustChecksum, adjustPseudoHeader, finalDestination, sumOf } from '../checksums';
import { extensionSize, type Dissection } from '../dissection';
import { flag, ipv4, ipv6, uint, type Header } from '../header-spec';
import { checkAddressOfSize } from '../subnet';

/** Dissects afresh, and refuses a header that is no longer the packet's IP header. */
function current(d: Dissection, at: number, version: number): Dissection {
  if (d.dissect().network !== at || d.version !== version) d.frame.refuseHeader();
  return d;
}

const numberBytes = Buffer.alloc(4);

function rewrite(d: Dissection, at: number, offset: number, size: number, value: unknown): void {
  let bytes: Uint8Array = numberBytes;
  if (size === 4 && typeof value === 'number') {
    numberBytes.writeInt32BE(check.integer('address', value, 0, 2 ** 32 - 1) | 0);
  } else {
    bytes = checkAddressOfSize('address', value, size);
  }
  const { frame } = current(d, at, size === 4 ? 4 : 6);
  const isSource = offset === (size === 4 ? 12 : 8);
  const before = sumOf(frame, at + offset, size);
  frame.copyIn(at + offset, bytes, size);
  const after = sumOf(frame, at + offset, size);
  if (size === 4) adjustChecksum(frame, at + 10, before, after);
  if (isSource || finalDestination(d) === at + offset) adjustPseudoHeader(d, before, after);
}

const ipv4Size = ({ frame }: Dissection, at: number): number => (frame.u8(at) & 15) * 4;

export const IPV4 = {
  size: 20,
  fields: {
    version: uint(0, 4),
    /** The header's length in words of 4 bytes. */
    ihl: uint(4, 4),
    dscp: uint(8, 6),
    ecn: uint(14, 2),
    totalLength: uint(16, 16),
    id: uint(32, 16),
    dontFragment: flag(49),
    moreFragments: flag(50),
    /** In units of 8 bytes. */
    fragmentOffset: uint(51, 13),
    ttl: uint(64, 8),
    protocol: uint(72, 8),
    checksum: uint(80, 16),
    src: ipv4(96),
    dst: ipv4(128),
  },
  getters: {
    headerLength: ipv4Size,
    isFragment: ({ frame }: Dissection, at: number): boolean => (frame.u16(at + 6) & 0x3fff) !== 0,
    /** A copy. */
    options: (d: Dissection, at: number): Buffer =>
      d.frame.copyOut(at + 20, Math.max(ipv4Size(d, at) - 20, 0)),
    checksumValid: (d: Dissection, at: number): boolean =>
      sumOf(d.frame, at, ipv4Size(d, at)) === 0xffff,
  },
  methods: {
    swapAddresses: ({ frame }: Dissection, at: number): void => frame.swap(at + 12, 4),
    updateChecksum: (d: Dissection, at: number): void => {
      d.frame.require(at, ipv4Size(d, at));
      d.frame.setU16(at + 10, 0);
      d.frame.setU16(at + 10, 0xffff - sumOf(d.frame, at, ipv4Size(d, at)));
    },
    /** Sets the TTL and adjusts the checksum. */
    rewriteTtl: ({ frame }: Dissection, at: number, ttl: number): void => {
      const before = frame.u16(at + 8);
      const after = (check.integer('ttl', ttl, 0, 255) << 8) | (before & 255);
      frame.setU16(at + 8, after);
      adjustChecksum(frame, at + 10, before, after);
    },
    /** Sets the address and adjusts the IPv4, TCP and UDP checksums. */
    rewriteSrc: (d: Dissection, at: number, address: number | Uint8Array | string): void =>
      rewrite(d, at, 12, 4, address),
    rewriteDst: (d: Dissection, at: number, address: number | Uint8Array | string): void =>
      rewrite(d, at, 16, 4, address),
  },
};

/** Where one extension header of an IPv6 packet lies. */
export interface Ipv6Extension {
  /** One of `IpProtocol`. */
  type: number;
  /** From the start of the packet. */
  offset: number;
  /** In bytes. */
  length: number;
}

export const IPV6 = {
  size: 40,
  fields: {
    version: uint(0, 4),
    trafficClass: uint(4, 8),
    flowLabel: uint(12, 20),
    payloadLength: uint(32, 16),
    nextHeader: uint(48, 8),
    hopLimit: uint(56, 8),
    src: ipv6(64),
    dst: ipv6(192),
  },
  getters: {
    /** Extension headers included. */
    headerLength: (d: Dissection, at: number): number => current(d, at, 6).upper - at,
    /** What follows the extension headers; undefined when they are cut short. */
    protocol: (d: Dissection, at: number): number | undefined =>
      current(d, at, 6).protocol < 0 ? undefined : d.protocol,
    extensions: (d: Dissection, at: number): Ipv6Extension[] => {
      const { frame, upper } = current(d, at, 6);
      const found: Ipv6Extension[] = [];
      for (let next = at + 40, type = frame.u8(at + 6); next < upper;) {
        const length = extensionSize(frame.view, type, next);
        found.push({ type, offset: next - frame.start, length });
        type = frame.u8(next);
        next += length;
      }
      return found;
    },
  },
  methods: {
    swapAddresses: ({ frame }: Dissection, at: number): void => frame.swap(at + 8, 16),
    /** Sets the address and adjusts the TCP, UDP and ICMPv6 checksums. */
    rewriteSrc: (d: Dissection, at: number, address: Uint8Array | string): void =>
      rewrite(d, at, 8, 16, address),
    rewriteDst: (d: Dissection, at: number, address: Uint8Array | string): void =>
      rewrite(d, at, 24, 16, address),
  },
};

export const IPV6_FRAGMENT = {
  size: 8,
  fields: {
    nextHeader: uint(0, 8),
    /** In units of 8 bytes. */
    fragmentOffset: uint(16, 13),
    moreFragments: flag(31),
    id: uint(32, 32),
  },
};

/** An IPv4 header (RFC 791), in the packet's own bytes. */
export type Ipv4Header = Header<typeof IPV4>;
/** An IPv6 header (RFC 8200), in the packet's own bytes. */
export type Ipv6Header = Header<typeof IPV6>;
/** An IPv6 fragment header (RFC 8200), in the packet's own bytes. */
export type Ipv6FragmentHeader = Header<typeof IPV6_FRAGMENT>;
