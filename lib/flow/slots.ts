import type { Flow } from './flow';

const BLOCK = 256;

/** The software engine's flows, by slot. A few can be found without passing every empty slot. */
export class Slots {
  readonly #flows: (Flow | undefined)[] = [];
  readonly #usedInBlock: number[] = [];

  at(slot: number): Flow {
    return this.#flows[slot] as Flow;
  }

  set(slot: number, flow: Flow | undefined): void {
    const block = Math.floor(slot / BLOCK);
    const change = (flow ? 1 : 0) - (this.#flows[slot] ? 1 : 0);
    this.#usedInBlock[block] = (this.#usedInBlock[block] ?? 0) + change;
    this.#flows[slot] = flow;
  }

  /** Those in the lowest slots. */
  first(most: number): Flow[] {
    const found: Flow[] = [];
    for (let block = 0; block < this.#usedInBlock.length; block++) {
      if (!this.#usedInBlock[block]) continue;
      for (let slot = block * BLOCK; slot < (block + 1) * BLOCK; slot++) {
        const flow = this.#flows[slot];
        if (flow && found.push(flow) >= most) return found;
      }
    }
    return found;
  }
}
