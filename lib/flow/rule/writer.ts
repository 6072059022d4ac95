// Builds packed rules, which both the object form and the text turn into. native/flow/packed.h
// describes the format.
import {
  EntryHeader,
  ItemPart,
  ItemPartName,
  RuleDirection,
  RuleHeader,
} from '../../support/boundary';
import type { Layout, Member } from './layout';

export const RULE_HEADER: number = RuleHeader.bytes;
export const ENTRY_HEADER: number = EntryHeader.bytes;
export const MAX_ENTRIES = 32;
export const MAX_DATA = 512;

/** The parts of an item. Bit `1 << part` says that one is present. An action has only a SPEC. */
export const SPEC: number = ItemPart.spec;
export const MASK: number = ItemPart.mask;
export const LAST: number = ItemPart.last;
export const PART_NAMES = ItemPartName;

/** In the order of their bits in a rule's flags. */
export const DIRECTIONS = RuleDirection;

/** The type byte for each place in the tables. */
export interface Codes {
  items: Uint8Array;
  actions: Uint8Array;
}

const places = Uint8Array.from({ length: 256 }, (_, n) => n);
/** For rules that never reach DPDK, and so need not load it. */
export const TABLE_CODES: Codes = { items: places, actions: places };

const NO_BYTES = new Uint8Array(0);

/** Everything past `length` is kept zero, so a new struct needs no clearing. */
export class Writer {
  bytes = new Uint8Array(1024);
  length = 0;
  /** The parts that the open item has so far. */
  parts = 0;
  private view = new DataView(this.bytes.buffer);
  /** The struct size of the open item or action. */
  private size = 0;
  private readonly trailing: Uint8Array[] = [NO_BYTES, NO_BYTES, NO_BYTES];

  constructor(readonly codes = TABLE_CODES) {}

  /** Drops all from `start` on, with any open entry. */
  rewind(start: number): void {
    this.bytes.fill(0, start, this.length + ENTRY_HEADER + 3 * this.size);
    this.trailing.fill(NO_BYTES);
    this.length = start;
  }

  written(): Buffer {
    return Buffer.from(this.bytes.buffer, 0, this.length);
  }

  /** Appends zero bytes, and returns where they start. */
  skip(size: number): number {
    this.reserve(size);
    this.length += size;
    return this.length - size;
  }

  append(bytes: Uint8Array): void {
    const at = this.skip(bytes.length);
    this.bytes.set(bytes, at);
  }

  /** Fills in the header that was skipped at `at`. */
  endRule(
    at: number,
    group: number,
    priority: number,
    flags: number,
    items: number,
    actions: number,
  ): void {
    const { view } = this;
    view.setUint32(at + RuleHeader.sizeU32, this.length - at, true);
    view.setUint32(at + RuleHeader.groupU32, group, true);
    view.setUint32(at + RuleHeader.priorityU32, priority, true);
    view.setUint8(at + RuleHeader.directionsU8, flags);
    view.setUint8(at + RuleHeader.itemsU8, items);
    view.setUint8(at + RuleHeader.actionsU8, actions);
  }

  /** Opens an item or action, with room for all three parts. */
  begin({ size }: Layout): void {
    this.reserve(ENTRY_HEADER + 3 * size);
    this.size = size;
    this.parts = 0;
  }

  /** Marks a part as present, and returns where the member is in `bytes`. */
  open(member: Member, part: number): number {
    this.parts |= 1 << part;
    return this.partAt(part) + member.offset;
  }

  setUint(member: Member, part: number, value: number): void {
    const { view } = this;
    const { size, shift, littleEndian } = member;
    const at = this.open(member, part);
    if (member.bits < 8 * size) {
      const bits = (-1 >>> (32 - member.bits)) << shift;
      value = (this.getUint(at, size, littleEndian) & ~bits) | ((value << shift) & bits);
    }
    if (size === 2) view.setUint16(at, value, littleEndian);
    else if (size === 4) view.setInt32(at, value, littleEndian);
    else view.setUint8(at, value);
  }

  setBig(member: Member, part: number, value: bigint): void {
    this.view.setBigUint64(this.open(member, part), value, member.littleEndian);
  }

  setBytes(member: Member, part: number, value: Uint8Array): void {
    const at = this.open(member, part);
    if (member.kind === 'bytes') this.trailing[part] = value;
    else for (let i = 0; i < member.size; i++) this.bytes[at + i] = value[i] as number;
  }

  /** Sets the member's leading bits in the mask, or in another part, and clears its others. */
  setPrefix(member: Member, length: number, part = MASK): void {
    if (member.kind === 'bytes') {
      this.setBytes(member, part, new Uint8Array(this.trailing[SPEC]?.length ?? 0).fill(255));
    } else if (member.size <= 4) {
      this.setUint(member, part, length === 0 ? 0 : -1 << (member.bits - length));
    } else {
      const at = this.open(member, part);
      for (let i = 0; i < member.size; i++) {
        const ones = Math.max(0, Math.min(8, length - 8 * i));
        this.bytes[at + (member.littleEndian ? member.size - 1 - i : i)] = 0xff00 >> ones;
      }
    }
  }

  /** Closes the open item, or returns what is wrong with it. */
  endItem(layout: Layout): string | undefined {
    const { parts, size } = this;
    if (parts === 0 && layout.needsField) return 'needs at least one field';
    if (layout.reservedFrom < size && !this.clearReserved(layout)) return 'has reserved bits set';
    if (layout.trailing !== undefined || (parts & (parts + 1)) !== 0) return this.rearrange(layout);
    this.header(this.length, this.codes.items[layout.index] as number, parts, parts && size);
    this.length = this.partAt(32 - Math.clz32(parts));
    return undefined;
  }

  endAction(layout: Layout): void {
    this.header(this.length, this.codes.actions[layout.index] as number, 0, this.size);
    this.length += ENTRY_HEADER + this.size;
  }

  /** Appends an action that has a codec. */
  encodeAction(layout: Layout, name: string, action: object): void {
    const at = this.skip(ENTRY_HEADER);
    layout.codec?.encode(this, name, action);
    this.header(at, this.codes.actions[layout.index] as number, 0, this.length - at - ENTRY_HEADER);
  }

  /** Whether the actions from `at` on hold more of this type than testpmd can write. */
  hasTooMany(layout: Layout, at: number): boolean {
    let count = 0;
    for (
      ;
      at < this.length;
      at += ENTRY_HEADER + this.view.getUint16(at + EntryHeader.sizeU16, true)
    ) {
      if (this.bytes[at + EntryHeader.typeU8] === this.codes.actions[layout.index]) count++;
    }
    return count > (layout.codec?.most ?? MAX_ENTRIES);
  }

  private getUint(at: number, size: number, littleEndian: boolean): number {
    if (size === 1) return this.view.getUint8(at);
    return size === 2
      ? this.view.getUint16(at, littleEndian)
      : this.view.getInt32(at, littleEndian);
  }

  private partAt(part: number): number {
    return this.length + ENTRY_HEADER + part * this.size;
  }

  private header(at: number, code: number, parts: number, size: number): void {
    const word =
      (code << (8 * EntryHeader.typeU8)) |
      (parts << (8 * EntryHeader.partsU8)) |
      (size << (8 * EntryHeader.sizeU16));
    this.view.setInt32(at, word, true);
  }

  private reserve(size: number): void {
    if (this.length + size <= this.bytes.length) return;
    const larger = new Uint8Array(2 * (this.length + size));
    larger.set(this.bytes);
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }

  /** A mask may cover reserved bits, as `is` does, but a value may not use them. */
  private clearReserved({ reservedFrom }: Layout): boolean {
    const reserved = (part: number): Uint8Array =>
      this.bytes.subarray(this.partAt(part) + reservedFrom, this.partAt(part + 1));
    reserved(MASK).fill(0);
    return !reserved(SPEC).some(Boolean) && !reserved(LAST).some(Boolean);
  }

  /** Closes an item that has gaps between its parts, or bytes after each. */
  private rearrange(layout: Layout): string | undefined {
    const { parts, size, length: start } = this;
    const data = [...this.trailing];
    const extra = (data[parts & (1 << SPEC) ? SPEC : MASK] as Uint8Array).length;
    const mask = data[MASK] as Uint8Array;
    if (mask.length > extra) return 'has a pattern mask that is longer than its pattern';
    if (layout.trailing !== undefined) {
      // A mask's length is itself a mask, and drivers insist that it is a full one.
      const lengths = [extra, mask.some(Boolean) || !(parts & (1 << SPEC)) ? 0xffff : 0];
      for (const part of [SPEC, MASK]) {
        if (extra > 0 && parts & (1 << part))
          this.setUint(layout.trailing, part, lengths[part] as number);
      }
    }
    const structs = this.bytes.slice(this.partAt(SPEC), this.partAt(LAST + 1));
    this.rewind(start);
    this.skip(ENTRY_HEADER);
    for (const part of [SPEC, MASK, LAST]) {
      if (!(parts & (1 << part))) continue;
      const at = this.skip(size + extra);
      this.bytes.set(structs.subarray(part * size, (part + 1) * size), at);
      this.bytes.set(data[part] as Uint8Array, at + size);
    }
    this.header(start, this.codes.items[layout.index] as number, parts, parts && size + extra);
    return undefined;
  }
}
