// The commonest packets have their headers at fixed places. The addon recognises them as it lists a
// burst (native/packet/shape.h), and handlers then need no dissection and no further bounds check.
import { ShapeBit } from '../support/boundary';

/** A bit of `Frame.shape` for each header, set when all of it lies at `offset`. */
export const SHAPES: Readonly<Record<string, { bit: number; offset: number } | undefined>> = {
  eth: { bit: ShapeBit.eth, offset: 0 },
  ipv4: { bit: ShapeBit.ipv4, offset: 14 },
  udp: { bit: ShapeBit.udp, offset: 34 },
  tcp: { bit: ShapeBit.tcp, offset: 34 },
};

/** The fields that a shape depends on. Writing one makes the cursor forget the shape. */
export const SHAPING_FIELDS = [
  'eth.type',
  'ipv4.version',
  'ipv4.ihl',
  'ipv4.totalLength',
  'ipv4.fragmentOffset',
  'ipv4.protocol',
  'tcp.dataOffset',
];

/** The last of them, TCP's, ends here. */
export const SHAPING_END = 47;
