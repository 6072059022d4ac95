// ICMP and ICMPv6 (RFC 792, 4443), UDP (RFC 768), TCP (RFC 9293) and SCTP (RFC 9260).
// `checksumValid` is undefined for a fragment or a message that is cut short.
import * as check from '../../support/check';
import {
  adjustChecksum,
  adjustUdpChecksum,
  sctpChecksumValid,
  transportChecksumValid,
  updateSctpChecksum,
  updateTransportChecksum,
} from '../checksums';
import type { Dissection } from '../dissection';
import { flag, uint, type Header } from '../header-spec';

type Change<Rest extends unknown[]> = (d: Dissection, at: number, ...rest: Rest) => void;

const PORTS = { srcPort: uint(0, 16), dstPort: uint(16, 16) };
const swapPorts: Change<[]> = ({ frame }, at) => frame.swap(at, 2);

function updateAt(offset: number): Change<[]> {
  return (d, at) => updateTransportChecksum(d, at, offset);
}

function rewriteAt(
  offset: number,
  checksum: number,
  adjust = adjustChecksum,
): Change<[port: number]> {
  return ({ frame }, at, port) => {
    const before = frame.u16(at + offset);
    frame.setU16(at + offset, check.integer('port', port, 0, 65535));
    adjust(frame, at + checksum, before, port);
  };
}

export const ICMP = {
  size: 8,
  fields: {
    type: uint(0, 8),
    code: uint(8, 8),
    checksum: uint(16, 16),
    /** It has that meaning in an echo request or reply. */
    id: uint(32, 16),
    /** It has that meaning in an echo request or reply. */
    sequence: uint(48, 16),
  },
  getters: { checksumValid: transportChecksumValid },
  methods: { updateChecksum: updateAt(2) },
};

export const UDP = {
  size: 8,
  fields: { ...PORTS, length: uint(32, 16), checksum: uint(48, 16) },
  getters: { checksumValid: transportChecksumValid },
  methods: {
    swapPorts,
    updateChecksum: updateAt(6),
    /** Sets the port and adjusts the checksum, if there is one. */
    rewriteSrcPort: rewriteAt(0, 6, adjustUdpChecksum),
    rewriteDstPort: rewriteAt(2, 6, adjustUdpChecksum),
  },
};

export const tcpSize = ({ frame }: Dissection, at: number): number => (frame.u8(at + 12) >> 4) * 4;

export const TCP = {
  size: 20,
  fields: {
    ...PORTS,
    sequence: uint(32, 32),
    acknowledgment: uint(64, 32),
    /** The header's length in words of 4 bytes. */
    dataOffset: uint(96, 4),
    /** The eight flags below, as one byte. */
    flags: uint(104, 8),
    cwr: flag(104),
    ece: flag(105),
    urg: flag(106),
    ack: flag(107),
    psh: flag(108),
    rst: flag(109),
    syn: flag(110),
    fin: flag(111),
    window: uint(112, 16),
    checksum: uint(128, 16),
    urgentPointer: uint(144, 16),
  },
  getters: {
    headerLength: tcpSize,
    /** A copy. */
    options: (d: Dissection, at: number): Buffer =>
      d.frame.copyOut(at + 20, Math.max(tcpSize(d, at) - 20, 0)),
    checksumValid: transportChecksumValid,
  },
  methods: {
    swapPorts,
    updateChecksum: updateAt(16),
    /** Sets the port and adjusts the checksum. */
    rewriteSrcPort: rewriteAt(0, 16),
    rewriteDstPort: rewriteAt(2, 16),
  },
};

export const SCTP = {
  size: 12,
  fields: { ...PORTS, verificationTag: uint(32, 32), checksum: uint(64, 32) },
  getters: { checksumValid: sctpChecksumValid },
  methods: { swapPorts, updateChecksum: updateSctpChecksum },
};

/** An ICMP or ICMPv6 header (RFC 792, 4443), in the packet's own bytes. */
export type IcmpHeader = Header<typeof ICMP>;
/** A UDP header (RFC 768), in the packet's own bytes. */
export type UdpHeader = Header<typeof UDP>;
/** A TCP header (RFC 9293), in the packet's own bytes. */
export type TcpHeader = Header<typeof TCP>;
/** An SCTP common header (RFC 9260), in the packet's own bytes. */
export type SctpHeader = Header<typeof SCTP>;
