// Input that looks random, and is the same in every run.

export type Random = (below: number) => number;

/** A linear congruential generator, of which only the high bits are used. */
export function seededRandom(seed = 1): Random {
  let state = seed;
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

export function shuffled<Item>(items: Item[], random: Random): Item[] {
  const result: Item[] = [];
  for (const item of items) {
    const at = random(result.length + 1);
    result.push(result[at] ?? item);
    result[at] = item;
  }
  return result;
}

/** Writes part of an endless series of words. Each step is reversible, so no two are the same. */
export function fillRandom(words: Uint32Array, first = 0): Uint32Array {
  for (let i = 0; i < words.length; i++) {
    let word = Math.imul(first + i + 1, 0x9e3779b1);
    word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
    word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
    words[i] = word ^ (word >>> 16);
  }
  return words;
}
