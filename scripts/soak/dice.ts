import { seededRandom, type Random } from '../bench/inputs/random';

/** Seeded choices. */
export class Dice {
  readonly below: Random;

  constructor(seed: number) {
    this.below = seededRandom(seed);
  }

  /** Each activity has dice of its own, so that its choices do not depend on the others' timing. */
  fork(): Dice {
    return new Dice(Math.imul(this.below(2 ** 32), 0x9e3779b1));
  }

  oneIn(count: number): boolean {
    return this.below(count) === 0;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)] as Item;
  }

  /** About half of them. */
  some<Item>(items: readonly Item[]): Item[] {
    return items.filter(() => this.oneIn(2));
  }
}
