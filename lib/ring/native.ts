import type { Opened } from '../eal/shared';
import { nativeApi } from '../support/addon';
import type { Bytes } from '../support/arrays';
import type { RingShape } from './options';

/** The addon has each of these once for each kind of ring. */
export type Prefix = 'ring' | 'packetRing';
type ForBoth<Name extends string, Call> = Record<`${Prefix}${Name}`, Call>;

export const native = nativeApi<
  ForBoth<'Open', (shapeOrId: RingShape | number, thread: string) => Opened & RingShape> &
    ForBoth<'Count', () => void> &
    // Arm returns false when there is no need to wait. It keeps the first `wake` that it is given.
    ForBoth<'Arm', (wake: () => void) => boolean> &
    ForBoth<'Disarm', (slot: number) => void> & {
      ringSetArray(array: Bytes): void;
      ringMove: () => void;
      ringMoveOne(): void;
      ringInPlace(
        enqueue: boolean,
        max: number,
        use: (offset: number, count: number) => number,
      ): number;
      ringMemory(): ArrayBuffer;
      detach(buffer: ArrayBufferLike): void;
      packetRingSend(frames: Uint8Array[]): number;
      packetRingReceive(max: number): Buffer[];
      packetRingDropped(): number;
    }
>();
