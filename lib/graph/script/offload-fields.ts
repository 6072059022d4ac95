// A packet's offloads as its mbuf holds them.
import type { Frame } from '../../packet/frame';
import { IpProtocol } from '../../packet/numbers';
import { OffloadField as Field } from '../../packet/offload-field';
import { native } from '../../support/addon';

/** The part of a script's table that reaches mbufs. */
interface Mbufs {
  mbufView(frame: Frame): DataView;
  mbufAt(frame: Frame): number;
  hasFlag(frame: Frame, bit: number): boolean;
  setFlag(frame: Frame, bit: number, on: boolean): void;
}

export class OffloadFields {
  readonly #at = native().offloadLayout();
  #timestampField = -1;

  constructor(private readonly mbufs: Mbufs) {}

  get(frame: Frame, field: Field): number | undefined {
    const at = this.#at;
    switch (field) {
      case Field.vlanTci:
        return this.#tag(frame, at.vlanTci, at.strippedBit, at.insertBit);
      case Field.outerVlanTci:
        return this.#tag(frame, at.outerVlanTci, at.outerStrippedBit, at.outerInsertBit);
      case Field.ipRequest:
        return this.#requests(frame, at.ip) ? 1 : undefined;
      case Field.l4Request: {
        const kind = this.#requests(frame, at.l4);
        if (kind === 0) return undefined;
        return kind === at.tcp
          ? IpProtocol.tcp
          : kind === at.udp
            ? IpProtocol.udp
            : IpProtocol.sctp;
      }
      case Field.segmentSize:
        return this.#requests(frame, at.segments) ? this.#u16(frame, at.segmentSize) : undefined;
      case Field.network:
        return this.#requests(frame, at.any) ? frame.start + this.#l2Length(frame) : undefined;
      case Field.ipVerdict:
        return this.#verdict(frame, at.ipGoodBit, at.ipBadBit);
      case Field.l4Verdict:
        return this.#verdict(frame, at.l4GoodBit, at.l4BadBit);
      case Field.timestampLow:
        return this.#timestamp(frame, 0);
      case Field.timestampHigh:
        return this.#timestamp(frame, 4);
    }
  }

  set(frame: Frame, field: Field, value: number | undefined): void {
    const at = this.#at;
    switch (field) {
      case Field.vlanTci:
        return this.#setTag(frame, at.vlanTci, at.strippedBit, at.insertBit, value);
      case Field.outerVlanTci:
        return this.#setTag(frame, at.outerVlanTci, at.outerStrippedBit, at.outerInsertBit, value);
      case Field.ipRequest:
        return this.#setRequests(frame, at.ip, value === undefined ? 0 : at.ip);
      case Field.l4Request: {
        const kind =
          value === IpProtocol.tcp ? at.tcp : value === IpProtocol.udp ? at.udp : at.sctp;
        return this.#setRequests(frame, at.l4, value === undefined ? 0 : kind);
      }
      case Field.segmentSize:
        this.#setU16(frame, at.segmentSize, value ?? 0);
        this.mbufs.setFlag(frame, at.mergedBit, false);
        return this.#setRequests(frame, at.segments, value === undefined ? 0 : at.segments);
      case Field.network:
        return this.#setL2Length(frame, (value ?? frame.start) - frame.start);
      default:
    }
  }

  /** After `by` bytes were added at the packet's start, or taken from it. */
  followMove(frame: Frame, by: number): void {
    if (this.#requests(frame, this.#at.any) === 0) return;
    const length = this.#l2Length(frame);
    if (length > 0) this.#setL2Length(frame, length + by);
  }

  #u16(frame: Frame, offset: number): number {
    return this.mbufs.mbufView(frame).getUint16(this.mbufs.mbufAt(frame) + offset, true);
  }

  #setU16(frame: Frame, offset: number, value: number): void {
    this.mbufs.mbufView(frame).setUint16(this.mbufs.mbufAt(frame) + offset, value, true);
  }

  #setBits(frame: Frame, offset: number, mask: number, bits: number): void {
    this.#setU16(frame, offset, (this.#u16(frame, offset) & ~mask) | bits);
  }

  #requests(frame: Frame, mask: number): number {
    return this.#u16(frame, this.#at.requests) & mask;
  }

  #setRequests(frame: Frame, mask: number, bits: number): void {
    this.#setBits(frame, this.#at.requests, mask, bits);
  }

  #l2Length(frame: Frame): number {
    return this.#u16(frame, this.#at.l2Length) & this.#at.mostL2Length;
  }

  /** Zero stands for a header that is out of reach. */
  #setL2Length(frame: Frame, length: number): void {
    const most = this.#at.mostL2Length;
    this.#setBits(frame, this.#at.l2Length, most, length > 0 && length <= most ? length : 0);
  }

  #tag(frame: Frame, offset: number, stripped: number, insert: number): number | undefined {
    const has = this.mbufs.hasFlag(frame, stripped) || this.mbufs.hasFlag(frame, insert);
    return has ? this.#u16(frame, offset) : undefined;
  }

  #setTag(frame: Frame, offset: number, stripped: number, insert: number, tci?: number): void {
    this.#setU16(frame, offset, tci ?? 0);
    this.mbufs.setFlag(frame, stripped, false);
    this.mbufs.setFlag(frame, insert, tci !== undefined);
  }

  /** Both flags together are no verdict either. */
  #verdict(frame: Frame, goodBit: number, badBit: number): number | undefined {
    const good = this.mbufs.hasFlag(frame, goodBit);
    return good === this.mbufs.hasFlag(frame, badBit) ? undefined : good ? 1 : 0;
  }

  #timestamp(frame: Frame, half: number): number | undefined {
    // A port that starts later may bring the field.
    if (this.#timestampField < 0) this.#timestampField = native().timestampField();
    const field = this.#timestampField;
    if (field < 0 || !this.mbufs.hasFlag(frame, field >> 8)) return undefined;
    const at = this.mbufs.mbufAt(frame) + (field & 0xff) + half;
    return this.mbufs.mbufView(frame).getInt32(at, true);
  }
}
