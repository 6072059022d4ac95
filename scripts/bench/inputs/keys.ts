import { scratchFile } from '../harness/paths';
import { fillRandom, seededRandom, shuffled } from './random';

/** As in peers/hash_lookup.c. */
export const KEY_SIZE = 16;
const WORDS = KEY_SIZE / 4;

const words = new Uint32Array(WORDS);
const key = Buffer.from(words.buffer);

/** A different key for each index. It is overwritten by the next call, which allocates nothing. */
export function keyAt(index: number): Buffer {
  fillRandom(words, index * WORDS);
  return key;
}

/** Two files of the same keys: in the order to insert them, and in the order to look them up. */
export function writeKeyFiles(count: number): string[] {
  const inserted = Array.from({ length: count }, (_, index) => index);
  return [inserted, shuffled(inserted, seededRandom())].map((order, file) => {
    const keys = Buffer.alloc(count * KEY_SIZE);
    order.forEach((index, place) => keys.set(keyAt(index), place * KEY_SIZE));
    return scratchFile(`keys-${file}`, keys);
  });
}
