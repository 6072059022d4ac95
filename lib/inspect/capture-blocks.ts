// The pcapng blocks around a capture's packets, whose own blocks come from rte_pcapng.

const u16 = (value: number): Buffer => Buffer.from(Uint16Array.of(value).buffer);
const u32 = (value: number): Buffer => Buffer.from(Uint32Array.of(value).buffer);
const u64 = (value: number | bigint): Buffer => Buffer.from(BigInt64Array.of(BigInt(value)).buffer);

function option(code: number, value: Buffer): Buffer {
  return Buffer.concat([u16(code), u16(value.length), value, Buffer.alloc(-value.length & 3)]);
}

function block(type: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat([...parts, option(0, Buffer.alloc(0))]);
  const length = u32(body.length + 12);
  return Buffer.concat([u32(type), length, body, length]);
}

const SECTION = { type: 0x0a0d0d0a, magic: 0x1a2b3c4d, application: 4 };
const INTERFACE = { type: 1, ethernet: 1, name: 2, resolution: 9, filter: 11 };
/** Of the format's two counts of drops, Wireshark shows this one. */
const STATISTICS = { type: 5, dropped: 5 };

/** A section with one interface, whose times are in nanoseconds. */
export function openingBlocks(name: string, snapLength: number, filter: string): Buffer {
  return Buffer.concat([
    block(
      SECTION.type,
      ...[u32(SECTION.magic), u16(1), u16(0), u64(-1)],
      option(SECTION.application, Buffer.from('node-dpdk')),
    ),
    block(
      INTERFACE.type,
      ...[u16(INTERFACE.ethernet), u16(0), u32(snapLength)],
      option(INTERFACE.name, Buffer.from(name)),
      option(INTERFACE.resolution, Buffer.of(9)),
      ...(filter ? [option(INTERFACE.filter, Buffer.from(`\0${filter}`))] : []),
    ),
  ]);
}

export function closingBlock(lost: number): Buffer {
  const nanos = BigInt(Date.now()) * 1_000_000n;
  const time = [nanos >> 32n, nanos & 0xffffffffn].map((half) => u32(Number(half)));
  return block(STATISTICS.type, u32(0), ...time, option(STATISTICS.dropped, u64(lost)));
}
