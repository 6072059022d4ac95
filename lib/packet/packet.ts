import * as check from '../support/check';
import { keepToThread } from '../support/guard';
import { buildPacket, type PacketLayout } from './build';
import { byteCount, copyBytes } from './bytes';
import { Dissection } from './dissection';
import { checkKeySize, writeFiveTuple } from './five-tuple';
import type { Frame } from './frame';
import { handedOver, handOver } from './hand-over';
import { Layers } from './layers';
import { MAX_LENGTH } from './numbers';
import { OffloadField } from './offload-field';
import * as offloads from './offloads';
import { PlainStore } from './plain-store';
import { SHAPING_END } from './shape';

const MAX_PORT = 31;

declare const edge: unique symbol;

/** One of a script node's edges, from the `edges` of its context. */
export type Edge = number & { readonly [edge]: true };

/** @internal */
export let frameOf: (packet: Packet) => Frame;

/**
 * A bounds-checked cursor over one packet. In a handler it shows the mbuf itself, and moves on to
 * the next packet afterwards. Numbers are big-endian.
 */
export class Packet extends Layers {
  readonly #dissection = handedOver();
  readonly #frame = this.#dissection.frame;

  static {
    keepToThread(this, 'its toBuffer()');
    frameOf = (packet) => packet.#frame;
  }

  /** A packet in ordinary memory, with a copy of these bytes. It needs no Eal. */
  static from(bytes: Uint8Array): Packet {
    const store = new PlainStore(packetOn);
    return packetOn(store.frameOf(copyBytes('bytes', bytes, MAX_LENGTH)));
  }

  /** As `from`, but from header fields. Types, lengths and checksums are filled in unless given. */
  static build(layout: PacketLayout): Packet {
    return buildPacket(layout, (bytes) => Packet.from(bytes));
  }

  /** The bytes of the frame, without CRC. */
  get length(): number {
    const frame = this.#frame;
    if (frame.end < 0) frame.requireLive();
    return frame.end - frame.start;
  }

  /** Reads the byte at `offset`. */
  getUint8(offset: number): number {
    return this.#frame.view.getUint8(this.#frame.locate(offset, 1));
  }

  /** Reads the two bytes at `offset`. */
  getUint16(offset: number): number {
    return this.#frame.view.getUint16(this.#frame.locate(offset, 2));
  }

  /** Reads the four bytes at `offset`. */
  getUint32(offset: number): number {
    return this.#frame.view.getUint32(this.#frame.locate(offset, 4));
  }

  /** Writes the byte at `offset`. */
  setUint8(offset: number, value: number): void {
    check.integer('value', value, 0, 0xff);
    this.#frame.view.setUint8(this.#toWrite(offset, 1), value);
  }

  /** Writes two bytes at `offset`. */
  setUint16(offset: number, value: number): void {
    check.integer('value', value, 0, 0xffff);
    this.#frame.view.setUint16(this.#toWrite(offset, 2), value);
  }

  /** Writes four bytes at `offset`. */
  setUint32(offset: number, value: number): void {
    check.integer('value', value, 0, 0xffffffff);
    this.#frame.view.setUint32(this.#toWrite(offset, 4), value);
  }

  /** Fills `target` with the bytes at `offset`. */
  read(target: Uint8Array, offset = 0): void {
    const size = byteCount('target', target);
    const at = this.#frame.locate(offset, size);
    for (let i = 0; i < size; i++) target[i] = this.#frame.view.getUint8(at + i);
  }

  /** Copies `source` over the bytes at `offset`. */
  write(source: Uint8Array, offset = 0): void {
    const size = byteCount('source', source);
    this.#frame.copyIn(this.#toWrite(offset, size), source, size);
  }

  /** A copy, which is how to keep data past the handler call. */
  toBuffer(offset = 0, length?: number): Buffer {
    const frame = this.#frame;
    const size = check.optional(check.integer, 'length', length, 0, MAX_LENGTH);
    const at = frame.locate(offset, size ?? 0);
    return frame.copyOut(at, size ?? frame.end - at);
  }

  /** The bytes that `prepend` can add. */
  get headroom(): number {
    return this.#live().store.headroom(this.#frame);
  }

  /** The bytes that `append` can add. */
  get tailroom(): number {
    return this.#live().store.tailroom(this.#frame);
  }

  /** Adds zero bytes at the start (`rte_pktmbuf_prepend`). */
  prepend(size: number): void {
    const frame = this.#toResize();
    frame.start -= check.integer('size', size, 0, frame.store.headroom(frame), 'the headroom');
    frame.zero(frame.start, size);
    frame.store.resized(frame);
  }

  /** Adds zero bytes at the end (`rte_pktmbuf_append`). */
  append(size: number): void {
    const frame = this.#toResize();
    frame.end += check.integer('size', size, 0, frame.store.tailroom(frame), 'the tailroom');
    frame.zero(frame.end - size, size);
    frame.store.resized(frame);
  }

  /** Removes bytes from the start (`rte_pktmbuf_adj`). */
  trimStart(size: number): void {
    const frame = this.#toResize();
    frame.start += check.integer('size', size, 0, frame.end - frame.start, "the packet's length");
    frame.store.resized(frame);
  }

  /** Removes bytes from the end (`rte_pktmbuf_trim`). */
  trim(size: number): void {
    const frame = this.#toResize();
    frame.end -= check.integer('size', size, 0, frame.end - frame.start, "the packet's length");
    frame.store.resized(frame);
  }

  /** A new packet with the same bytes and metadata, or undefined when there is no mbuf for it. */
  copy(): Packet | undefined {
    return this.#live().store.copy(this.#frame) as Packet | undefined;
  }

  /** Chooses the edge of a packet that is new, or part of a burst. It leaves after the call. */
  send(to: Edge): void {
    this.#live().store.send(this.#frame, to);
  }

  /** The id of the port that it was received on. */
  get inputPort(): number | undefined {
    return this.#live().store.inputPort(this.#frame);
  }

  /** The id of the port that `nodes.tx()` sends it to. At first, the input port. */
  get outputPort(): number | undefined {
    return this.#live().store.outputPort(this.#frame);
  }

  /** Chooses the port, by its id, that `nodes.tx()` sends it to. */
  set outputPort(port: number) {
    check.integer('outputPort', port, 0, MAX_PORT, "a port's id");
    this.#live().store.setOutputPort(this.#frame, port);
  }

  /**
   * Fills `key`, of 13, 16, 37 or 40 bytes, with the addresses, ports and protocol. Returns false,
   * leaving it as it was, when the packet is not IP, or is IPv6 and the key is short.
   */
  fiveTuple(key: Uint8Array): boolean {
    const size = checkKeySize('the length of key', byteCount('key', key));
    this.#live();
    return writeFiveTuple(this.#dissection, key, size);
  }

  /** Where the driver or an RSS node computed one. */
  get rssHash(): number | undefined {
    return this.#live().store.rssHash(this.#frame);
  }

  /** From a flow rule's `mark` action. */
  get mark(): number | undefined {
    return this.#live().store.mark(this.#frame);
  }

  /** Whether a flow rule has flagged or marked it. */
  get flagged(): boolean {
    return this.#live().store.flagged(this.#frame);
  }

  /** What a flow rule's `set_meta` left, and what an egress rule's `meta` item matches. */
  get meta(): number | undefined {
    return this.#live().store.meta(this.#frame);
  }

  /** Sets it for egress rules to match, or with undefined clears it. */
  set meta(meta: number | undefined) {
    if (meta !== undefined) check.integer('meta', meta, 0, 0xffffffff);
    this.#live().store.setMeta(this.#frame, meta);
  }

  /**
   * The VLAN tag that lies beside the bytes: the one that the port stripped, or else the one that was
   * set. It is inserted when the packet leaves. The id is its low 12 bits.
   */
  get vlanTci(): number | undefined {
    return offloads.readOffload(this.#frame, OffloadField.vlanTci);
  }

  /** Sets the tag to insert, or with undefined lets the packet leave without one. */
  set vlanTci(tci: number | undefined) {
    offloads.writeTag(this.#frame, OffloadField.vlanTci, 'vlanTci', tci);
  }

  /** As `vlanTci`, for the 802.1ad tag that goes in front of that one. */
  get outerVlanTci(): number | undefined {
    return offloads.readOffload(this.#frame, OffloadField.outerVlanTci);
  }

  /** Sets the outer tag to insert, or with undefined clears it. */
  set outerVlanTci(tci: number | undefined) {
    offloads.writeTag(this.#frame, OffloadField.outerVlanTci, 'outerVlanTci', tci);
  }

  /** Whether the IPv4 header's checksum was right on arrival. Undefined unless the port checked. */
  get rxIpChecksumValid(): boolean | undefined {
    return offloads.readVerdict(this.#frame, OffloadField.ipVerdict);
  }

  /** The same for the checksum of TCP, UDP or SCTP. */
  get rxL4ChecksumValid(): boolean | undefined {
    return offloads.readVerdict(this.#frame, OffloadField.l4Verdict);
  }

  /** When it arrived, in the units of the driver's clock, where the driver tells. */
  get rxTimestamp(): number | undefined {
    return offloads.readTimestamp(this.#frame);
  }

  /** Whether the IPv4 header's checksum will be computed when the packet leaves. */
  get txIpChecksum(): boolean {
    return offloads.readOffload(this.#frame, OffloadField.ipRequest) !== undefined;
  }

  /** Asks for that. Throws unless the packet is IPv4. */
  set txIpChecksum(on: boolean) {
    offloads.requestIpChecksum(this.#dissection, on);
  }

  /** Whether the checksum of TCP, UDP or SCTP will be computed when the packet leaves. */
  get txL4Checksum(): boolean {
    return offloads.readOffload(this.#frame, OffloadField.l4Request) !== undefined;
  }

  /** Asks for that. Throws for any other protocol, and for a fragment. */
  set txL4Checksum(on: boolean) {
    offloads.requestL4Checksum(this.#dissection, on);
  }

  /** The most bytes of data in each of the TCP segments that the packet will leave as. */
  get txSegmentSize(): number | undefined {
    return offloads.readOffload(this.#frame, OffloadField.segmentSize);
  }

  /** Asks for segments, which get their checksums too. Throws unless the packet is TCP. */
  set txSegmentSize(size: number | undefined) {
    offloads.requestSegments(this.#dissection, size);
  }

  #toWrite(offset: number, size: number): number {
    const at = this.#frame.locate(offset, size);
    if (offset < SHAPING_END) this.#dissection.forgetShape();
    return at;
  }

  #toResize(): Frame {
    this.#dissection.forgetShape();
    return this.#live();
  }

  #live(): Frame {
    this.#frame.requireLive();
    return this.#frame;
  }
}

/** @internal */
export function packetOn(frame: Frame, pinned = false): Packet {
  return handOver(new Dissection(frame, pinned), () => new Packet());
}
