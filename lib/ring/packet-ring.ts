import { shareable } from '../eal/hand-over';
import { Handle } from '../eal/handle';
import { Existing, THREAD_NAME } from '../eal/shared';
import { native } from '../support/addon';
import { asBytes, realSize } from '../support/arrays';
import { RingLimit, type Opened } from '../support/boundary';
import * as check from '../support/check';
import { RingBase } from './base';
import { checkShape, COMMON_KEYS, type PacketRingOptions } from './options';

const POINTER_SIZE = 8;

/** A ring of mbufs, for `nodes.enqueue` and `nodes.dequeue`. Any thread may copy frames in and out. */
export class PacketRing extends RingBase {
  readonly #handle: Handle;

  static {
    shareable('PacketRing', this, __filename);
  }

  /** Opens a ring that another thread sent. */
  static from(shared: unknown): PacketRing {
    return new PacketRing(new Existing('PacketRing', shared) as never);
  }

  constructor(options: PacketRingOptions) {
    const create = (): Opened<'PacketRing'> => {
      const given = check.options('options', options, COMMON_KEYS);
      return native().packetRingCreate(
        ...checkShape('packet ring', given, POINTER_SIZE),
        THREAD_NAME,
      );
    };
    const handle = new Handle(
      options instanceof Existing ? native().packetRingOpen(options.id, THREAD_NAME) : create(),
    );
    super('PacketRing', 'packetRing', handle, () => this.receive({ max: 1 })[0]);
    this.#handle = handle;
  }

  /** The packets that enqueue nodes dropped because the ring was full. */
  get dropped(): number {
    this.#handle.enter('dropped');
    return native().packetRingDropped();
  }

  /** Copies frames in, without waiting. Returns how many, from the first on, the ring took. */
  send(frames: readonly Uint8Array[]): number {
    const checked = check.list('frames', frames, (name, value) => {
      const frame = asBytes(name, value);
      check.integer(`the length of ${name}`, realSize(frame), 14, RingLimit.frame);
      return frame;
    });
    this.#handle.enter('send');
    return native().packetRingSend(checked);
  }

  /** Copies out up to `max` (default 256) waiting frames, without waiting. */
  receive(options: { max?: number } = {}): Buffer[] {
    const max = check.integer(
      'max',
      check.options('options', options, ['max']).max ?? 256,
      1,
      65536,
    );
    this.#handle.enter('receive');
    return [...native().packetRingReceive(max)];
  }
}
