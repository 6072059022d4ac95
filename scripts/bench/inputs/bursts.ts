// The constants are as in peers/ring_bursts.c.
import { readFileSync } from 'node:fs';
import { scratchFile } from '../harness/paths';
import { fillRandom } from './random';

export const BURST = 256;
/** Both are whole bursts, so a call moves all of a burst or none. */
export const CAPACITY = { oneThread: 1024, twoThreads: 4096 };
export const BURSTS_PER_PASS = { oneThread: 4096, twoThreads: 65_536 };

/**
 * The elements are made of doubles, which a message can carry as plain numbers. Between threads, the
 * first double counts the bursts down to 0, so that a lost or repeated one is noticed.
 */
export function writeBurst(elementSize: number): string {
  const burst = Float64Array.from(fillRandom(new Uint32Array((BURST * elementSize) / 8)));
  return scratchFile(`burst-${elementSize}`, burst);
}

export function readBurst(file: string): Float64Array {
  return new Float64Array(new Uint8Array(readFileSync(file)).buffer);
}
