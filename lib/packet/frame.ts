import * as check from '../support/check';
import type { OffloadField } from './offload-field';

/** What lies behind a frame: an mbuf, or plain memory. It is asked only about a live frame. */
export interface FrameStore {
  headroom(frame: Frame): number;
  tailroom(frame: Frame): number;
  /** `start` or `end` has moved, within the room that there was. */
  resized(frame: Frame): void;
  /** `shape` has been cleared. */
  reshaped?(frame: Frame): void;
  /** A `Packet` on a new frame. That class is built on this file, which therefore cannot name it. */
  copy(frame: Frame): object | undefined;
  send(frame: Frame, edge: unknown): void;
  inputPort(frame: Frame): number | undefined;
  outputPort(frame: Frame): number | undefined;
  setOutputPort(frame: Frame, port: number): void;
  rssHash(frame: Frame): number | undefined;
  mark(frame: Frame): number | undefined;
  flagged(frame: Frame): boolean;
  meta(frame: Frame): number | undefined;
  setMeta(frame: Frame, meta: number | undefined): void;
  offload(frame: Frame, field: OffloadField): number | undefined;
  setOffload(frame: Frame, field: OffloadField, value: number | undefined): void;
}

/**
 * The bytes that a packet cursor may touch now: `start` up to `end` of `view`. The view spans
 * other packets too, so it must never reach a user, and every access is checked against the two.
 *
 * Arguments are checked before bounds. That way no code of the user's, such as a `valueOf`, can
 * run between a bounds check and its access.
 */
export class Frame {
  // V8 compiles a field in as a constant until it is written a second time, and `declare` spares
  // it the first write, of undefined. So write `view` only when it differs.
  declare view: DataView;
  store: FrameStore;
  start = 0;
  /** Negative while there is no packet. */
  end = -1;
  /** Bits of SHAPES. Only the pinned cursor has any, and only while there is a packet. */
  shape = 0;
  /** For the store: which of its packets this is, and which of its views. */
  index = 0;
  window = 0;

  constructor(store: FrameStore, view: DataView) {
    this.store = store;
    this.view = view;
  }

  /** Leaves the packet, so that every access throws. */
  release(): void {
    this.end = -1;
    this.shape = 0;
  }

  requireLive(): void {
    if (this.end >= 0) return;
    throw new TypeError(
      'the packet is gone: it can be used only during the handler call that has it; copy what you keep',
    );
  }

  /** For a header whose bytes are no longer inside the packet. */
  refuseHeader(): never {
    this.requireLive();
    throw new RangeError(
      'this header is not part of the current packet; get it from the packet again',
    );
  }

  /** Checks a range by its position in the view. */
  require(at: number, size: number): void {
    if (at < this.start || at + size > this.end) this.refuseHeader();
  }

  /** Checks a user's offset into the packet, and returns its position in the view. */
  locate(offset: number, size: number): number {
    if (
      typeof offset !== 'number' ||
      offset >>> 0 !== offset ||
      this.start + offset + size > this.end
    ) {
      this.refuseOffset(offset, size);
    }
    return this.start + offset;
  }

  private refuseOffset(offset: number, size: number): never {
    this.requireLive();
    check.integer('offset', offset, 0, Number.MAX_SAFE_INTEGER);
    const length = this.end - this.start;
    throw new RangeError(
      `${size} bytes at offset ${offset} are past the packet's end, at ${length}`,
    );
  }

  u8(at: number): number {
    this.require(at, 1);
    return this.view.getUint8(at);
  }

  u16(at: number): number {
    this.require(at, 2);
    return this.view.getUint16(at);
  }

  setU16(at: number, value: number): void {
    this.require(at, 2);
    this.view.setUint16(at, value);
  }

  copyOut(at: number, size: number): Buffer {
    this.require(at, size);
    return Buffer.from(new Uint8Array(this.view.buffer, at, size));
  }

  copyIn(at: number, source: Uint8Array, size: number): void {
    this.require(at, size);
    for (let i = 0; i < size; i++) this.view.setUint8(at + i, source[i] as number);
  }

  zero(at: number, size: number): void {
    this.require(at, size);
    let i = 0;
    for (; i + 8 <= size; i += 8) this.view.setFloat64(at + i, 0);
    for (; i < size; i++) this.view.setUint8(at + i, 0);
  }

  /** Exchanges the `size` bytes at `at` with those that follow them. `size` is even. */
  swap(at: number, size: number): void {
    this.require(at, 2 * size);
    const { view } = this;
    for (let i = at; i < at + size; i += 2) {
      const first = view.getUint16(i, true);
      view.setUint16(i, view.getUint16(i + size, true), true);
      view.setUint16(i + size, first, true);
    }
  }
}
