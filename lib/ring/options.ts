import { labelOf } from '../eal/shared';
import { RingLimit, SyncMode, type RingShape } from '../support/boundary';
import * as check from '../support/check';

/** How the threads on one side of a ring take turns. */
export type RingMode = SyncMode;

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

const DEFAULT_MODE: RingMode = 'hts';

export const COMMON_KEYS = ['capacity', 'producer', 'consumer', 'name'] as const;

export function checkShape(
  kind: string,
  given: Partial<Record<(typeof COMMON_KEYS)[number], unknown>>,
  elementSize: number,
): [label: string, shape: RingShape] {
  const mode = (side: 'producer' | 'consumer'): RingMode =>
    check.oneOf(side, given[side] ?? DEFAULT_MODE, SyncMode);
  const most = Math.floor(RingLimit.bytes / elementSize);
  const shape = {
    capacity: check.integer('capacity', given.capacity, 1, most, 'a ring holds at most 1 GiB'),
    elementSize,
    producer: mode('producer'),
    consumer: mode('consumer'),
  };
  return [labelOf(kind, given.name), shape];
}
