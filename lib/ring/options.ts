import { labelOf } from '../eal/shared';
import * as check from '../support/check';

/** In the order of `SyncMode` in native/ring/side.h. */
export const MODES = ['single', 'multi', 'rts', 'hts'] as const;
const MAX_BYTES = 2 ** 30;

/** How the threads on one side of a ring take turns. */
export type RingMode = (typeof MODES)[number];

/** Options of `new PacketRing`. */
export interface PacketRingOptions {
  /** Exactly this many fit. */
  capacity: number;
  /** Default `'hts'`, which allows any number of threads, peek and zero-copy. */
  producer?: RingMode;
  /** As `producer`, for the side that dequeues. */
  consumer?: RingMode;
  /** Shown in errors. */
  name?: string;
}

/** Options of `new Ring`. */
export interface RingOptions extends PacketRingOptions {
  /** In bytes: a multiple of 4, up to 65536. */
  elementSize: number;
}

export interface RingShape {
  capacity: number;
  elementSize: number;
  producer: number;
  consumer: number;
}

export const COMMON_KEYS = ['capacity', 'producer', 'consumer', 'name'] as const;

export function checkShape(
  kind: string,
  given: Partial<Record<(typeof COMMON_KEYS)[number], unknown>>,
  elementSize: number,
): RingShape & { label: string } {
  const mode = (side: 'producer' | 'consumer'): number =>
    MODES.indexOf(check.oneOf(side, given[side] ?? 'hts', MODES));
  const most = Math.floor(MAX_BYTES / elementSize);
  return {
    capacity: check.integer('capacity', given.capacity, 1, most, 'a ring holds at most 1 GiB'),
    elementSize,
    producer: mode('producer'),
    consumer: mode('consumer'),
    label: labelOf(kind, given.name),
  };
}
