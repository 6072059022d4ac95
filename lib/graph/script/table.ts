// The packets of one call into a script, and the cursors over them.
import { Frame, type FrameStore } from '../../packet/frame';
import type { OffloadField } from '../../packet/offload-field';
import { packetOn, type Packet } from '../../packet/packet';
import { native } from '../../support/addon';
import { MempoolLimit, ScriptLayout as At, ScriptRecord, Verdict } from '../../support/boundary';
import * as check from '../../support/check';
import { OffloadFields } from './offload-fields';

export const MAX_COUNTERS: number = At.counterCount;
const NO_PORT = 0xffff;

/** Indexes into `header`, and into a record. */
export const enum Word {
  inputs = At.inputsI32 / 4,
  scattered = At.scatteredI32 / 4,
  data = ScriptRecord.dataI32 / 4,
  length = ScriptRecord.lengthI32 / 4,
  mbuf = ScriptRecord.mbufI32 / 4,
  windows = ScriptRecord.windowsI32 / 4,
  perRecord = ScriptRecord.bytes / 4,
}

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
  readonly memory = new ArrayBuffer(At.bytes);
  readonly counters = new Float64Array(this.memory, At.countersF64, MAX_COUNTERS);
  /** How many packets came in, and 1 if they lie in different windows. */
  readonly header = new Int32Array(this.memory, 0, At.records / 4);
  /** For each packet: data offset, length with shape, mbuf offset, and the ids of their windows. */
  readonly records = new Int32Array(this.memory, At.records, Word.perRecord * At.capacity);
  /** For each packet: the index of an edge, or a `Verdict`. */
  readonly verdicts = new Uint16Array(this.memory, At.verdictsU16, At.capacity);
  readonly layout = native().mbufLayout();
  readonly #offloads = new OffloadFields(this);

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
    const record = (index & 0x1fff) * Word.perRecord;
    const window = (records[record + Word.windows] as number) & 0xffff;
    if (window !== frame.window) {
      frame.window = window;
      frame.view = windowView(window);
    }
    const start = records[record + Word.data] as number;
    frame.index = index;
    frame.start = start;
    const packed = records[record + Word.length] as number;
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
    check.integer('length', length, 0, MempoolLimit.dataRoom);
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
    return windowView((this.records[Word.perRecord * frame.index + Word.windows] as number) >> 16);
  }

  mbufAt(frame: Frame): number {
    return this.records[Word.perRecord * frame.index + Word.mbuf] as number;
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
    const moved = frame.start - (records[Word.perRecord * frame.index + Word.data] as number);
    const length = frame.end - frame.start;
    view.setUint16(mbuf + layout.dataOffset, this.headroom(frame) + moved, true);
    view.setUint16(mbuf + layout.dataLength, length, true);
    view.setUint32(mbuf + layout.packetLength, length, true);
    records[Word.perRecord * frame.index + Word.data] = frame.start;
    records[Word.perRecord * frame.index + Word.length] = length;
    if (moved !== 0) this.#offloads.followMove(frame, -moved);
  }

  reshaped(frame: Frame): void {
    (this.records[Word.perRecord * frame.index + Word.length] as number) &= 0xffff;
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

  offload(frame: Frame, field: OffloadField): number | undefined {
    return this.#offloads.get(frame, field);
  }

  setOffload(frame: Frame, field: OffloadField, value: number | undefined): void {
    this.#offloads.set(frame, field, value);
  }
}
