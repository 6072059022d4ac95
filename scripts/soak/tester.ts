// Sends numbered packets, and compares each that comes out with what it should be, byte for byte.
import type { Port } from 'node-dpdk';
import type { Dice } from './dice';
import { range } from './plan';
import { QUEUES, type Rig } from './rig';
import { stamp, stampOf, type Stream } from './streams';

/** Of packets that must arrive, and again of the others. */
const HALF_BATCH = 32;
/** Of packets that must arrive. With the others, they fit in the shortest queue, of 1,023. */
const MOST_IN_FLIGHT = 384;
/** Far more than can be in flight. */
const SERIALS = 2 ** 18;

export class Tester {
  readonly #certain: Stream[];
  readonly #others: Stream[];
  /** By serial number, until it has arrived. */
  readonly #awaited = Array<Stream | undefined>(SERIALS).fill(undefined);
  #serial = 0;
  #batches = 0;
  #inFlight = 0;

  constructor(
    private readonly rig: Rig,
    streams: Stream[],
    private readonly dice: Dice,
  ) {
    this.#certain = streams.filter(({ reason }) => !reason);
    this.#others = streams.filter(({ reason }) => reason);
  }

  /** Sends one batch, unless a queue might then overflow. */
  send(): void {
    if (this.#inFlight >= MOST_IN_FLIGHT) return;
    const frames = [this.#others, this.#certain].flatMap((streams) =>
      range(HALF_BATCH).map(() => this.#make(this.dice.pick(streams))),
    );
    this.#inFlight += HALF_BATCH;
    const taken = this.rig.input.far.send(frames, { queue: this.#batches++ % QUEUES });
    if (taken < frames.length)
      throw new Error(`the input took ${taken} of ${frames.length} frames`);
  }

  /** Throws at the first frame that should not have come, or not so. */
  receive(): void {
    for (const { far } of [this.rig.input, ...this.rig.outputs]) {
      for (let queue = 0; queue < QUEUES; queue++) {
        for (const frame of far.receive({ queue, max: 1024 })) this.#check(frame, far);
      }
    }
  }

  #make(stream: Stream): Buffer {
    this.#serial = (this.#serial + 1) % SERIALS;
    this.#awaited[this.#serial] = stream;
    stream.sent++;
    return stamp(Buffer.from(stream.frame), this.#serial);
  }

  #check(frame: Buffer, port: Port): void {
    const serial = stampOf(frame);
    const stream = this.#awaited[serial];
    if (!stream)
      throw new Error(`a packet came twice, or was never sent: ${frame.toString('hex')}`);
    const { name, exit, expected } = stream;
    if (stream.blocked) throw new Error(`a packet got through that must be dropped: ${name}`);
    if (port !== exit)
      throw new Error(`a packet came out at ${port.name}, not ${exit.name}: ${name}`);
    if (!frame.equals(stamp(expected, serial))) {
      const [got, wanted] = [frame, expected].map((bytes) => bytes.toString('hex'));
      throw new Error(`a packet has wrong bytes: ${name}\n  got      ${got}\n  expected ${wanted}`);
    }
    this.#awaited[serial] = undefined;
    stream.arrived++;
    if (!stream.reason) this.#inFlight--;
  }
}
