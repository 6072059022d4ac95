// Takes packed items and actions apart again.
import { formatAddress } from '../../support/address';
import { EntryHeader } from '../../support/boundary';
import { formatMac } from '../../support/mac';
import type { Layout, Member } from './layout';
import { ENTRY_HEADER, LAST, MASK, SPEC } from './writer';

export type Value = number | bigint | boolean | string | Uint8Array;

export interface Entry {
  layout: Layout;
  /** By SPEC, MASK and LAST. An action's conf is its SPEC. */
  parts: (Buffer | undefined)[];
}

export class Reader {
  constructor(
    private readonly bytes: Buffer,
    private at: number,
  ) {}

  get done(): boolean {
    return this.at >= this.bytes.length;
  }

  item(layouts: readonly Layout[], codes: Uint8Array): Entry {
    const entry = this.entry(layouts, codes, this.bytes.readUInt8(this.at + EntryHeader.partsU8));
    const { selector, variants } = entry.layout;
    const spec = entry.parts[SPEC];
    const variant = selector && spec && variants.get(readUint(selector, spec));
    return { ...entry, layout: variant ?? entry.layout };
  }

  action(layouts: readonly Layout[], codes: Uint8Array): Entry {
    return this.entry(layouts, codes, 1 << SPEC);
  }

  private entry(layouts: readonly Layout[], codes: Uint8Array, present: number): Entry {
    const code = this.bytes.readUInt8(this.at + EntryHeader.typeU8);
    const size = this.bytes.readUInt16LE(this.at + EntryHeader.sizeU16);
    const layout = layouts[codes.indexOf(code)];
    if (!layout) throw new RangeError(`a packed rule has the unknown type ${code}`);
    this.at += ENTRY_HEADER;
    const parts = [SPEC, MASK, LAST].map((part) =>
      present & (1 << part) ? this.bytes.subarray(this.at, (this.at += size)) : undefined,
    );
    return { layout, parts };
  }
}

export function readUint({ offset, size, littleEndian, shift, max }: Member, part: Buffer): number {
  const whole = littleEndian ? part.readUIntLE(offset, size) : part.readUIntBE(offset, size);
  return ((whole >>> shift) & max) >>> 0;
}

export function bytesOf(layout: Layout, member: Member, part: Buffer): Buffer {
  if (member.kind === 'bytes') return part.subarray(layout.size);
  return part.subarray(member.offset, member.offset + member.size);
}

/** All the member's bits as one number. */
export function readBits(layout: Layout, member: Member, part: Buffer): bigint {
  if (member.kind !== 'bytes' && member.size <= 4) return BigInt(readUint(member, part));
  if (member.kind === 'u64' && member.littleEndian) return part.readBigUInt64LE(member.offset);
  return BigInt(`0x0${bytesOf(layout, member, part).toString('hex')}`);
}

/** Whether a member of one of an item's parts differs from what leaving it out would give. */
export function isStated({ layout, parts }: Entry, member: Member, part: number): boolean {
  const bytes = parts[part];
  if (!bytes) return false;
  // The first part that an item has gives its pattern's length, even if the bytes are zero.
  if (member.kind === 'bytes' && part !== LAST && bytes === (parts[SPEC] ?? parts[MASK])) {
    return bytes.length > layout.size;
  }
  if (readBits(layout, member, bytes) !== 0n) return true;
  return part === SPEC && isStated({ layout, parts }, member, MASK);
}

export function readValue({ layout, parts }: Entry, member: Member, part: number): Value {
  const bytes = parts[part] as Buffer;
  switch (member.kind) {
    case 'uint':
      return readUint(member, bytes);
    case 'int':
      return part === MASK ? readUint(member, bytes) : readUint(member, bytes) | 0;
    case 'flag':
      return readUint(member, bytes) === 1;
    case 'choice':
      return member.choices.wordFor(readUint(member, bytes)) ?? '';
    case 'u64':
      return readBits(layout, member, bytes);
    case 'mac':
      return formatMac(bytesOf(layout, member, bytes));
    case 'bytes':
      return new Uint8Array(bytesOf(layout, member, bytes));
    default:
      return formatAddress(bytesOf(layout, member, bytes));
  }
}
