// The packets of one call into a script, and the cursors over them.
// native/graph/script/channel.h has the same layout.
import { Frame, type FrameStore } from '../../packet/frame';
import { packetOn, type Packet } from '../../packet/packet';
import * as check from '../../support/check';
import { native } from './native';

export const MAX_COUNTERS = 32;
const CAPACITY = 256 + 4096;
const HEADER_AT = 8 * MAX_COUNTERS;
const RECORDS_AT = HEADER_AT + 16;
const VERDICTS_AT = RECORDS_AT + 16 * CAPACITY;
const NO_PORT = 0xffff;

/** A verdict is the index of an edge, or one of these. */
export const Verdict = {
  toQueue: 0x8000,
  gone: 0xfffc,
  badEdge: 0xfffd,
  threw: 0xfffe,
  undecided: 0xffff,
} as const;

/** Edges are numbered from here, so that a stray 0 or 1 is not taken for one. */
export const FIRST_EDGE = 0x10000;

const windows: DataView[] = [];

export function windowView(id: number): DataView {
  return (windows[id] ??= new DataView(native().window(id)));
}

export interface Cursor {
  frame: Frame;
  packet: Packet;
}

let mainCursor: Cursor | undefined;

export class Table implements FrameStore {
  readonly memory = new Uint8Array(VERDICTS_AT + 2 * CAPACITY);
  readonly counters = new Float64Array(this.memory.buffer, 0, MAX_COUNTERS);
  /** How many packets came in, and 1 if they lie in different windows. */
  readonly header = new Int32Array(this.memory.buffer, HEADER_AT, 2);
  /** Four numbers a packet: data offset, length with shape, mbuf offset, and the ids of their windows. */
  readonly records = new Int32Array(this.memory.buffer, RECORDS_AT, 4 * CAPACITY);
  readonly verdicts = new Uint16Array(this.memory.buffer, VERDICTS_AT, CAPACITY);
  readonly layout = native().mbufLayout();

  /** Whether a packet handler of this script is running. */
  active = false;
  /** The cursors of new packets, of which the first `#lent` are in use. */
  readonly #spares: Cursor[] = [];
  #lent = 0;

  constructor(readonly edgeCount: number) {
    for (let id = 0, count = native().windowsForPools(); id < count; id++) windowView(id);
  }

  /** The cursor of packets that come in. A thread runs one script at a time, so all share it. */
  get cursor(): Cursor {
    return (mainCursor ??= this.#newCursor(true));
  }

  #newCursor(pinned: boolean): Cursor {
    const frame = new Frame(this, windowView(0));
    return { frame, packet: packetOn(frame, pinned) };
  }

  beginCall(): void {
    this.active = true;
    this.cursor.frame.store = this;
  }

  point(frame: Frame, index: number): void {
    const { records } = this;
    const record = (index & 0x1fff) << 2;
    const window = (records[record + 3] as number) & 0xffff;
    if (window !== frame.window) {
      frame.window = window;
      frame.view = windowView(window);
    }
    const start = records[record] as number;
    frame.index = index;
    frame.start = start;
    const packed = records[record + 1] as number;
    frame.end = (start + (packed & 0xffff)) | 0;
    frame.shape = packed >> 16;
  }

  /** After this no cursor reaches any packet. */
  endCall(): void {
    this.active = false;
    this.cursor.frame.release();
    while (this.#lent > 0) (this.#spares[--this.#lent] as Cursor).frame.release();
  }

  /** Takes the packets that a port now owns away from their cursors. */
  forgetSent(): void {
    for (let i = 0; i <= this.#lent; i++) {
      const { frame } = i < this.#lent ? (this.#spares[i] as Cursor) : this.cursor;
      if (this.verdicts[frame.index] === Verdict.gone) frame.release();
    }
  }

  requireActive(what: string): void {
    if (!this.active) throw new TypeError(`${what} works only while this script handles packets`);
  }

  allocate(length: number): Packet | undefined {
    check.integer('length', length, 0, 65407);
    this.requireActive('allocate()');
    return this.#lend(native().scriptAllocate(length));
  }

  copy(frame: Frame): Packet | undefined {
    return this.#lend(native().scriptCopy(frame.index));
  }

  #lend(index: number): Packet | undefined {
    if (index < 0) return undefined;
    const { frame, packet } = (this.#spares[this.#lent] ??= this.#newCursor(false));
    // Only now, as making the cursor throws when the handler has used up the stack.
    this.#lent++;
    this.point(frame, index);
    frame.shape = 0;
    return packet;
  }

  /** The index of an edge, or -1 for any other value. */
  edgeIndex(edge: unknown): number {
    const index = typeof edge === 'number' ? edge - FIRST_EDGE : -1;
    return index >>> 0 === index && index < this.edgeCount ? index : -1;
  }

  requireEdge(edge: unknown): number {
    const index = this.edgeIndex(edge);
    if (index >= 0) return index;
    throw check.wrongType('edge', "one of this node's edges", edge);
  }

  send(frame: Frame, edge: unknown): void {
    this.verdicts[frame.index] = this.requireEdge(edge);
  }

  mbufView(frame: Frame): DataView {
    return windowView((this.records[4 * frame.index + 3] as number) >> 16);
  }

  mbufAt(frame: Frame): number {
    return this.records[4 * frame.index + 2] as number;
  }

  #u16(frame: Frame, field: number): number {
    return this.mbufView(frame).getUint16(this.mbufAt(frame) + field, true);
  }

  headroom(frame: Frame): number {
    return this.#u16(frame, this.layout.dataOffset);
  }

  tailroom(frame: Frame): number {
    return (
      this.#u16(frame, this.layout.bufferLength) - this.headroom(frame) - (frame.end - frame.start)
    );
  }

  resized(frame: Frame): void {
    const { layout, records } = this;
    const view = this.mbufView(frame);
    const mbuf = this.mbufAt(frame);
    const moved = frame.start - (records[4 * frame.index] as number);
    const length = frame.end - frame.start;
    view.setUint16(mbuf + layout.dataOffset, this.headroom(frame) + moved, true);
    view.setUint16(mbuf + layout.dataLength, length, true);
    view.setUint32(mbuf + layout.packetLength, length, true);
    records[4 * frame.index] = frame.start;
    records[4 * frame.index + 1] = length;
  }

  reshaped(frame: Frame): void {
    (this.records[4 * frame.index + 1] as number) &= 0xffff;
  }

  inputPort(frame: Frame): number | undefined {
    const port = this.#u16(frame, this.layout.inputPort);
    return port === NO_PORT ? undefined : port;
  }

  outputPort(frame: Frame): number | undefined {
    const port = this.#u16(frame, this.layout.port);
    return port === NO_PORT ? undefined : port;
  }

  setOutputPort(frame: Frame, port: number): void {
    this.mbufView(frame).setUint16(this.mbufAt(frame) + this.layout.port, port, true);
  }

  hasFlag(frame: Frame, bit: number): boolean {
    const byte = this.mbufView(frame).getUint8(this.mbufAt(frame) + this.layout.flags + (bit >> 3));
    return ((byte >> (bit & 7)) & 1) === 1;
  }

  setFlag(frame: Frame, bit: number, on: boolean): void {
    const view = this.mbufView(frame);
    const at = this.mbufAt(frame) + this.layout.flags + (bit >> 3);
    const mask = 1 << (bit & 7);
    view.setUint8(at, on ? view.getUint8(at) | mask : view.getUint8(at) & ~mask);
  }

  #u32If(frame: Frame, bit: number, field: number): number | undefined {
    if (!this.hasFlag(frame, bit)) return undefined;
    return this.mbufView(frame).getUint32(this.mbufAt(frame) + field, true);
  }

  rssHash(frame: Frame): number | undefined {
    return this.#u32If(frame, this.layout.rssHashBit, this.layout.rssHash);
  }

  mark(frame: Frame): number | undefined {
    return this.#u32If(frame, this.layout.markBit, this.layout.mark);
  }

  flagged(frame: Frame): boolean {
    return this.hasFlag(frame, this.layout.flagBit);
  }

  meta(frame: Frame): number | undefined {
    return this.#u32If(frame, this.layout.metaBit, this.layout.meta);
  }

  setMeta(frame: Frame, meta: number | undefined): void {
    this.mbufView(frame).setUint32(this.mbufAt(frame) + this.layout.meta, meta ?? 0, true);
    this.setFlag(frame, this.layout.metaBit, meta !== undefined);
  }
}
