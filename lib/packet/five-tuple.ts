// A flow's 5-tuple as the key of a hash table. native/packet/five_tuple.h makes the same keys.
import * as check from '../support/check';
import { TUPLE_KEYS, tupleBytes, type RssTuple } from '../thash/tuple';
import { ABSENT, type Dissection } from './dissection';
import { IpProtocol } from './numbers';

/** The short two hold IPv4 only. Each even size is the one before it, padded with zeros. */
const KEY_SIZES = [13, 16, 37, 40] as const;

/** The addresses, ports and protocol of a flow. */
export interface FiveTuple extends RssTuple {
  /** One of `IpProtocol`. */
  protocol: number;
}

export function checkKeySize(name: string, size: number): number {
  return size === 16 ? size : check.oneOf(name, size, KEY_SIZES);
}

/** Zeroes the key and writes the addresses, IPv4 mapped in a long key. Returns where the ports go. */
function writeAddresses(
  key: Uint8Array,
  keySize: number,
  view: DataView,
  at: number,
  size: number,
): number {
  const room = keySize > 16 ? 16 : 4;
  for (let i = 0; i < keySize; i++) key[i] = 0;
  for (let i = 0; i < size; i++) {
    key[room - size + i] = view.getUint8(at + i);
    key[2 * room - size + i] = view.getUint8(at + size + i);
  }
  if (room > size) key[10] = key[11] = key[26] = key[27] = 0xff;
  return 2 * room;
}

/** The key of a flow, the same as `packet.fiveTuple` and `burst.lookup` make for its packets. */
export function fiveTuple(tuple: FiveTuple, keySize: 13 | 16 | 37 | 40 = 16): Buffer {
  const given = check.options('tuple', tuple, [...TUPLE_KEYS, 'protocol']);
  const key = Buffer.alloc(checkKeySize('keySize', keySize));
  const bytes = tupleBytes(given);
  const size = bytes.length < 32 ? 4 : 16;
  if (size === 16 && keySize <= 16) throw check.outOfRange('keySize', '37 or 40 for IPv6', keySize);
  const at = writeAddresses(key, keySize, new DataView(bytes.buffer, bytes.byteOffset), 0, size);
  bytes.copy(key, at, 2 * size);
  key[at + 4] = check.integer('protocol', given.protocol, 0, 255);
  return key;
}

/** All the fragments of a datagram have one key, so the first tells no more than the others. */
export function writeFiveTuple(layers: Dissection, key: Uint8Array, keySize: number): boolean {
  const { version, network, fragmented, upper, frame } = layers.dissect();
  if (version === 0 || (version === 6 && keySize <= 16)) return false;
  const { view } = frame;
  const at = writeAddresses(
    key,
    keySize,
    view,
    network + (version === 4 ? 12 : 8),
    version === 4 ? 4 : 16,
  );
  let protocol = layers.protocol === ABSENT ? 0 : layers.protocol;
  if (fragmented && version === 6) protocol = view.getUint8(layers.fragment);
  const hasPorts =
    protocol === IpProtocol.tcp || protocol === IpProtocol.udp || protocol === IpProtocol.sctp;
  if (hasPorts && !fragmented && upper + 4 <= layers.end) {
    for (let i = 0; i < 4; i++) key[at + i] = view.getUint8(upper + i);
  }
  key[at + 4] = protocol;
  return true;
}
