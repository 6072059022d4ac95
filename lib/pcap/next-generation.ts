// Reads the pcapng format (draft-ietf-opsawg-pcapng).
import { NANOS, type Source } from './source';

export const BLOCK = { section: 0x0a0d0d0a, interface: 1, obsolete: 2, simple: 3, enhanced: 6 };
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const OPTION = { end: 0, resolution: 9, offset: 14 };
/** A block's type, and its length at both ends. */
const FRAMING = 12;
/** The bytes of each block's fixed fields. */
const FIXED = new Map([
  [BLOCK.section, 16],
  [BLOCK.interface, 8],
  [BLOCK.obsolete, 20],
  [BLOCK.simple, 4],
  [BLOCK.enhanced, 20],
]);

interface Interface {
  index: number;
  linkType: number;
  snapLength: number;
  ticksPerSecond: bigint;
  offsetSeconds: bigint;
}

class Reader {
  #ofSection: Interface[] = [];
  #described = 0;

  constructor(private readonly source: Source) {}

  /** Returns the block's length. */
  block(at: number): number {
    const { source } = this;
    source.require('a block', at, FRAMING);
    const type = source.u32(at);
    if (type === BLOCK.section) {
      source.littleEndian = source.bytes.readUInt32LE(at + 8) === BYTE_ORDER_MAGIC;
      if (source.u32(at + 8) !== BYTE_ORDER_MAGIC) {
        throw source.damaged(at, 'a section has no byte-order mark');
      }
    }
    const length = source.u32(at + 4);
    if (length % 4 !== 0 || length < FRAMING + (FIXED.get(type) ?? 0)) {
      throw source.damaged(at, `a block of type ${type} cannot have ${length} bytes`);
    }
    source.require('a block', at, length);
    const [body, end] = [at + 8, at + length - 4];
    if (source.u32(end) !== length) throw source.damaged(at, "a block's two lengths differ");

    if (type === BLOCK.section) this.#section(body);
    else if (type === BLOCK.interface) this.#interface(body, end);
    else if (type === BLOCK.enhanced) this.#timedPacket(source.u32(body), body, end);
    else if (type === BLOCK.obsolete) this.#timedPacket(source.u16(body), body, end);
    else if (type === BLOCK.simple) this.#simplePacket(body, end);
    return length;
  }

  #section(body: number): void {
    const major = this.source.u16(body + 4);
    if (major !== 1) throw this.source.damaged(body + 4, `there is no pcapng version ${major}`);
    this.#ofSection = [];
  }

  #interface(body: number, end: number): void {
    const { source } = this;
    const described: Interface = {
      index: this.#described++,
      linkType: source.u16(body),
      snapLength: source.u32(body + 4) || Infinity,
      ticksPerSecond: 1_000_000n,
      offsetSeconds: 0n,
    };
    for (let at = body + 8; at < end && source.u16(at) !== OPTION.end;) {
      const [code, size, value] = [source.u16(at), source.u16(at + 2), at + 4];
      const expected = code === OPTION.resolution ? 1 : code === OPTION.offset ? 8 : size;
      if (size !== expected || value + size > end) {
        throw source.damaged(at, `option ${code} of an interface cannot have ${size} bytes`);
      }
      if (code === OPTION.offset) described.offsetSeconds = source.i64(value);
      if (code === OPTION.resolution) {
        const byte = source.bytes.readUInt8(value);
        described.ticksPerSecond = (byte & 0x80 ? 2n : 10n) ** BigInt(byte & 0x7f);
      }
      at = value + size + (-size & 3);
    }
    this.#ofSection.push(described);
  }

  #timedPacket(id: number, body: number, end: number): void {
    const { source } = this;
    const { index, ticksPerSecond, offsetSeconds } = this.#interfaceOf(id, body);
    const ticks = (BigInt(source.u32(body + 4)) << 32n) | BigInt(source.u32(body + 8));
    const time = (ticks * NANOS) / ticksPerSecond + offsetSeconds * NANOS;
    const size = this.#within(source.u32(body + 12), body + 20, end);
    source.add(body + 20, size, { length: source.u32(body + 16), time, interface: index });
  }

  #simplePacket(body: number, end: number): void {
    const { index, snapLength } = this.#interfaceOf(0, body);
    const length = this.source.u32(body);
    const size = this.#within(Math.min(length, snapLength), body + 4, end);
    this.source.add(body + 4, size, { length, time: undefined, interface: index });
  }

  /** One of another link type does no harm until it has a packet. */
  #interfaceOf(id: number, at: number): Interface {
    const found = this.#ofSection[id];
    if (!found) throw this.source.damaged(at, `a packet is from the undescribed interface ${id}`);
    this.source.requireEthernet(found.linkType, ` on interface ${found.index}`);
    return found;
  }

  #within(size: number, at: number, end: number): number {
    if (at + size <= end) return size;
    throw this.source.damaged(at, `a packet of ${size} bytes is longer than its block`);
  }
}

/** Returns false when it is not pcapng. */
export function readNextGeneration(source: Source): boolean {
  if (source.u32(0) !== BLOCK.section) return false;
  const reader = new Reader(source);
  for (let at = 0; at < source.bytes.length;) at += reader.block(at);
  return true;
}
