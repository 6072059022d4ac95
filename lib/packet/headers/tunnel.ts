// VXLAN (RFC 7348) and GRE (RFC 2784, 2890).
import * as check from '../../support/check';
import { transportChecksumValid, updateTransportChecksum } from '../checksums';
import type { Dissection } from '../dissection';
import { flag, uint, type Header } from '../header-spec';

export const VXLAN = { size: 8, fields: { flags: uint(0, 8), vni: uint(32, 24) } };

const CHECKSUM = 0x80;
const ROUTING = 0x40;
const KEY = 0x20;
const SEQUENCE = 0x10;

/** The optional words follow in the order of their flags. This is where the one for `bit` starts. */
function greOffset(flags: number, bit: number): number {
  const before = flags & ~(2 * bit - 1);
  return 4 + (before & CHECKSUM ? 4 : 0) + (before & KEY ? 4 : 0) + (before & SEQUENCE ? 4 : 0);
}

export function greSize({ frame }: Dissection, at: number): number {
  // Version 1 (RFC 2637) has a flag for one more word, an acknowledgment.
  const acknowledges = (frame.u8(at + 1) & 0x87) === 0x81;
  return greOffset(frame.u8(at), 1) + (acknowledges ? 4 : 0);
}

/** RFC 1701's source routing, since withdrawn, gives the header another layout. */
export const greRouted = ({ frame }: Dissection, at: number): boolean =>
  (frame.u8(at) & ROUTING) !== 0;

function greWord({ frame }: Dissection, at: number, bit: number): number | undefined {
  const flags = frame.u8(at);
  if (!(flags & bit)) return undefined;
  const word = at + greOffset(flags, bit);
  return frame.u16(word) * 65536 + frame.u16(word + 2);
}

function setGreWord(
  { frame }: Dissection,
  at: number,
  bit: number,
  name: string,
  value: number,
): void {
  check.integer(name, value, 0, 2 ** 32 - 1);
  const flags = frame.u8(at);
  if (!(flags & bit)) throw new RangeError(`this GRE header has no ${name}`);
  const word = at + greOffset(flags, bit);
  frame.require(word, 4);
  frame.view.setUint32(word, value);
}

export const GRE = {
  size: 4,
  fields: {
    checksumPresent: flag(0),
    keyPresent: flag(2),
    sequencePresent: flag(3),
    version: uint(13, 3),
    /** An EtherType. */
    protocol: uint(16, 16),
  },
  getters: {
    headerLength: greSize,
    key: (d: Dissection, at: number): number | undefined => greWord(d, at, KEY),
    sequence: (d: Dissection, at: number): number | undefined => greWord(d, at, SEQUENCE),
    /** True when there is no checksum. */
    checksumValid: (d: Dissection, at: number): boolean | undefined =>
      !(d.frame.u8(at) & CHECKSUM) || transportChecksumValid(d, at),
  },
  methods: {
    setKey: (d: Dissection, at: number, key: number): void => setGreWord(d, at, KEY, 'key', key),
    setSequence: (d: Dissection, at: number, sequence: number): void =>
      setGreWord(d, at, SEQUENCE, 'sequence', sequence),
    updateChecksum: (d: Dissection, at: number): void => {
      if (d.frame.u8(at) & CHECKSUM) updateTransportChecksum(d, at, 4);
    },
  },
};

/** A VXLAN header (RFC 7348), in the packet's own bytes. */
export type VxlanHeader = Header<typeof VXLAN>;
/** A GRE header (RFC 2784, 2890), in the packet's own bytes. */
export type GreHeader = Header<typeof GRE>;
