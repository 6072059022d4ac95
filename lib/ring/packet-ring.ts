import { Existing, THREAD_NAME, User } from '../eal/shared';
import { asBytes, realSize } from '../support/arrays';
import * as check from '../support/check';
import { RingBase } from './base';
import { native } from './native';
import { checkShape, COMMON_KEYS, type PacketRingOptions } from './options';

const POINTER_SIZE = 8;

/** A ring of mbufs, for `nodes.enqueue` and `nodes.dequeue`. Any thread may copy frames in and out. */
export class PacketRing extends RingBase {
  readonly #user: User;

  /** Opens a ring that another thread sent. */
  static from(shared: unknown): PacketRing {
    return new PacketRing(new Existing('PacketRing', shared) as never);
  }

  constructor(options: PacketRingOptions) {
    const opened = native().packetRingOpen(
      options instanceof Existing
        ? options.id
        : checkShape('packet ring', check.options('options', options, COMMON_KEYS), POINTER_SIZE),
      THREAD_NAME,
    );
    const user = new User(opened);
    super('PacketRing', 'packetRing', user, opened, () => this.receive({ max: 1 })[0]);
    this.#user = user;
  }

  /** The packets that enqueue nodes dropped because the ring was full. */
  get dropped(): number {
    this.#user.enter('dropped');
    return native().packetRingDropped();
  }

  /** Copies frames in, without waiting. Returns how many, from the first on, the ring took. */
  send(frames: readonly Uint8Array[]): number {
    const checked = check.list('frames', frames, (name, value) => {
      const frame = asBytes(name, value);
      check.integer(`the length of ${name}`, realSize(frame), 14, 65535);
      return frame;
    });
    this.#user.enter('send');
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
    this.#user.enter('receive');
    return [...native().packetRingReceive(max)];
  }
}
