import { Frame, type FrameStore } from './frame';
import { MAX_LENGTH } from './numbers';
import { OffloadField } from './offload-field';

/** As much as a received packet has in an mbuf of the default size. */
const HEADROOM = 128;
const DATA_ROOM = 2048;

const growth = ({ start, end }: Frame): number => MAX_LENGTH - (end - start);

/** Keeps a packet in ordinary memory. */
export class PlainStore implements FrameStore {
  #outputPort: number | undefined;
  #meta: number | undefined;
  #offloads: (number | undefined)[] = [];

  constructor(private readonly packetOn: (frame: Frame) => object) {}

  frameOf(bytes: Uint8Array): Frame {
    const memory = new Uint8Array(HEADROOM + Math.max(bytes.length + HEADROOM, DATA_ROOM));
    memory.set(bytes, HEADROOM);
    const frame = new Frame(this, new DataView(memory.buffer));
    frame.start = HEADROOM;
    frame.end = HEADROOM + bytes.length;
    return frame;
  }

  headroom(frame: Frame): number {
    return Math.min(frame.start, growth(frame));
  }

  tailroom(frame: Frame): number {
    return Math.min(frame.view.byteLength - frame.end, growth(frame));
  }

  resized(): void {}

  copy(frame: Frame): object {
    const store = new PlainStore(this.packetOn);
    store.#outputPort = this.#outputPort;
    store.#meta = this.#meta;
    store.#offloads = [...this.#offloads];
    const network = this.#offloads[OffloadField.network];
    store.#offloads[OffloadField.network] = network && network - frame.start + HEADROOM;
    return this.packetOn(store.frameOf(frame.copyOut(frame.start, frame.end - frame.start)));
  }

  send(): never {
    throw new TypeError(
      'this packet is plain memory; to send it, write it into one from allocate()',
    );
  }

  inputPort(): undefined {}

  rssHash(): undefined {}

  mark(): undefined {}

  flagged(): boolean {
    return false;
  }

  meta(): number | undefined {
    return this.#meta;
  }

  setMeta(_: Frame, meta: number | undefined): void {
    this.#meta = meta;
  }

  offload(_: Frame, field: OffloadField): number | undefined {
    const all = this.#offloads;
    const request =
      all[OffloadField.ipRequest] ?? all[OffloadField.l4Request] ?? all[OffloadField.segmentSize];
    return field === OffloadField.network && request === undefined ? undefined : all[field];
  }

  setOffload(_: Frame, field: OffloadField, value: number | undefined): void {
    this.#offloads[field] = value;
  }

  outputPort(): number | undefined {
    return this.#outputPort;
  }

  setOutputPort(_: Frame, port: number): void {
    this.#outputPort = port;
  }
}
